groups:
  - name: picdock
    rules:
      - alert: PicdockProcessDown
        expr: up{job="picdock"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: A picdock process does not answer.
          description: Read its log. If it runs, check that it has a PICDOCK_METRICS_ADDR of its own.

      - alert: PicdockDatabaseUnreachable
        expr: up{job="picdock"} == 1 unless on (job, instance) picdock_workers
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: A picdock process cannot read its database.
          description: Run picdock doctor with that process's settings.

      - alert: PicdockNoWorker
        expr: max(picdock_workers) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: No worker is alive, so nothing is ingested.
          description: Start picdock worker, or read why the last one stopped.

      - alert: PicdockQueueBehind
        expr: max by (queue) (picdock_queue_oldest_age_seconds{queue!="admission"}) > 300
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Jobs wait for over five minutes.
          description: Add workers, and check that one serves this queue.

      - alert: PicdockJobsFailing
        expr: sum by (kind) (rate(picdock_job_errors_total[5m])) > 0.05
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: Jobs keep meeting faults of the bucket or the database.
          description: The workers log each cause as "job failed". Jobs are retried for about eight hours.

      - alert: PicdockWorkersDying
        expr: sum(changes(process_start_time_seconds{job="picdock"}[30m])) > 3 and sum(increase(picdock_rescues_total[30m])) > 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: Workers keep dying with jobs in hand.
          description: Look for the kernel's out-of-memory killer, and lower PICDOCK_DECODE_MEMORY.

      - alert: PicdockServerErrors
        expr: sum(rate(picdock_http_requests_total{status=~"5.."}[5m])) / sum(rate(picdock_http_requests_total[5m])) > 0.05
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Over 5% of requests get a server error.
          description: The fronts log each cause, with its request_id.

      - alert: PicdockWebhooksLate
        expr: max(picdock_webhook_lag_seconds) > 300
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Webhooks go out over five minutes late.
          description: Check that a worker serves the queue webhooks.

      - alert: PicdockDamagedFiles
        expr: max(picdock_damaged_files) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Stored files are lost or altered, and have not been mended.
          description: The console's status page lists them. Send them again, or restore them from a backup.

      - alert: PicdockSettingsDiffer
        expr: max(picdock_setting_differences) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Processes run with different settings or versions.
          description: The console's status page and picdock doctor name them.
