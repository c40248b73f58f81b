# Scrapes the two systemd units on this machine. The rules expect the job's name.
rule_files:
  - alerts.yml

scrape_configs:
  - job_name: picdock
    scrape_interval: 15s
    static_configs:
      - targets: ["127.0.0.1:8124", "127.0.0.1:8125"]
