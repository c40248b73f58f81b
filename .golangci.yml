version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - depguard
    - errorlint
    - gocritic
    - misspell
    - modernize
    - nolintlint
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    depguard:
      rules:
        api:
          list-mode: lax
          files: ["${base-path}/api/**"]
          deny:
            - { pkg: "github.com/picdock/picdock/cmd", desc: imports point down }
        jobs:
          list-mode: lax
          files: ["${base-path}/jobs/**", "!$test"]
          deny:
            - { pkg: "github.com/picdock/picdock/cmd", desc: imports point down }
            - { pkg: "github.com/picdock/picdock/api", desc: imports point down }
        storage:
          list-mode: lax
          files: ["${base-path}/storage/**"]
          deny:
            - { pkg: "github.com/picdock/picdock/cmd", desc: imports point down }
            - { pkg: "github.com/picdock/picdock/api", desc: imports point down }
            - { pkg: "github.com/picdock/picdock/jobs", desc: imports point down }
            - { pkg: "github.com/picdock/picdock/imaging", desc: imports point down }
        imaging:
          list-mode: lax
          files: ["${base-path}/imaging/**"]
          deny:
            - { pkg: "github.com/picdock/picdock/cmd", desc: imports point down }
            - { pkg: "github.com/picdock/picdock/api", desc: imports point down }
            - { pkg: "github.com/picdock/picdock/jobs", desc: imports point down }
            - { pkg: "github.com/picdock/picdock/storage", desc: imports point down }
        db:
          list-mode: lax
          files: ["${base-path}/storage/db/**", "!$test"]
          deny:
            - { pkg: "github.com/picdock/picdock/storage/accounts", desc: it is not below this family }
            - { pkg: "github.com/picdock/picdock/storage/webhooks", desc: it is not below this family }
            - { pkg: "github.com/picdock/picdock/storage/library", desc: it is not below this family }
            - { pkg: "github.com/picdock/picdock/storage/ingest", desc: it is not below this family }
            - { pkg: "github.com/picdock/picdock/storage/sources", desc: it is not below this family }
            - { pkg: "github.com/picdock/picdock/storage/consent", desc: it is not below this family }
            - { pkg: "github.com/picdock/picdock/storage$", desc: it is not below this family }
        accounts:
          list-mode: lax
          files: ["${base-path}/storage/accounts/**", "!$test"]
          deny:
            - { pkg: "github.com/picdock/picdock/storage/webhooks", desc: it is not below this family }
            - { pkg: "github.com/picdock/picdock/storage/library", desc: it is not below this family }
            - { pkg: "github.com/picdock/picdock/storage/ingest", desc: it is not below this family }
            - { pkg: "github.com/picdock/picdock/storage/sources", desc: it is not below this family }
            - { pkg: "github.com/picdock/picdock/storage/consent", desc: it is not below this family }
            - { pkg: "github.com/picdock/picdock/storage$", desc: it is not below this family }
        webhooks:
          list-mode: lax
          files: ["${base-path}/storage/webhooks/**", "!$test"]
          deny:
            - { pkg: "github.com/picdock/picdock/storage/accounts", desc: it is not below this family }
            - { pkg: "github.com/picdock/picdock/storage/library", desc: it is not below this family }
            - { pkg: "github.com/picdock/picdock/storage/ingest", desc: it is not below this family }
            - { pkg: "github.com/picdock/picdock/storage/sources", desc: it is not below this family }
            - { pkg: "github.com/picdock/picdock/storage/consent", desc: it is not below this family }
            - { pkg: "github.com/picdock/picdock/storage$", desc: it is not below this family }
        library:
          list-mode: lax
          files: ["${base-path}/storage/library/**", "!$test"]
          deny:
            - { pkg: "github.com/picdock/picdock/storage/ingest", desc: it is not below this family }
            - { pkg: "github.com/picdock/picdock/storage/sources", desc: it is not below this family }
            - { pkg: "github.com/picdock/picdock/storage/consent", desc: it is not below this family }
            - { pkg: "github.com/picdock/picdock/storage$", desc: it is not below this family }
        ingest:
          list-mode: lax
          files: ["${base-path}/storage/ingest/**", "!$test"]
          deny:
            - { pkg: "github.com/picdock/picdock/storage/sources", desc: it is not below this family }
            - { pkg: "github.com/picdock/picdock/storage/consent", desc: it is not below this family }
            - { pkg: "github.com/picdock/picdock/storage$", desc: it is not below this family }
        sources:
          list-mode: lax
          files: ["${base-path}/storage/sources/**", "!$test"]
          deny:
            - { pkg: "github.com/picdock/picdock/storage/consent", desc: it is not below this family }
            - { pkg: "github.com/picdock/picdock/storage$", desc: it is not below this family }
        consent:
          list-mode: lax
          files: ["${base-path}/storage/consent/**", "!$test"]
          deny:
            - { pkg: "github.com/picdock/picdock/storage$", desc: it is not below this family }
        processes:
          list-mode: lax
          files: ["${base-path}/storage/processes/**", "!$test"]
          deny:
            - { pkg: "github.com/picdock/picdock/storage$", desc: it is not below this family }
        rules:
          list-mode: lax
          files: ["${base-path}/storage/internal/admission/**", "${base-path}/storage/health/**"]
          deny:
            - { pkg: "github.com/jackc", desc: a rule needs no database }
            - { pkg: "github.com/picdock/picdock/storage/db", desc: a rule needs no database }
  exclusions:
    presets:
      - std-error-handling

formatters:
  enable:
    - gofmt
    - goimports

run:
  build-tags: [chaos, compat, mediawiki]
