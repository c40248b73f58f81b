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
    misspell:
      ignore-rules: [autor, descripcion] # column names in other languages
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
        # Each package under storage lists those beside it that it may import. One with no list may import none.
        unlisted:
          list-mode: lax
          files:
            - "${base-path}/storage/*/**"
            - "!$test"
            - "!${base-path}/storage/storagetest/**"
            - "!${base-path}/storage/accounts/**"
            - "!${base-path}/storage/webhooks/**"
            - "!${base-path}/storage/processes/**"
            - "!${base-path}/storage/library/**"
            - "!${base-path}/storage/pairing/**"
            - "!${base-path}/storage/ingest/**"
            - "!${base-path}/storage/sources/**"
            - "!${base-path}/storage/consent/**"
            - "!${base-path}/storage/personal/**"
            - "!${base-path}/storage/objects/**"
            - "!${base-path}/storage/internal/admission/**"
          deny: &order
            - { pkg: "github.com/picdock/picdock/storage", desc: it is not below this package }
        accounts:
          list-mode: lax
          files: ["${base-path}/storage/accounts/**", "!$test"]
          deny: *order
          allow:
            - github.com/picdock/picdock/storage/db
        webhooks:
          list-mode: lax
          files: ["${base-path}/storage/webhooks/**", "!$test"]
          deny: *order
          allow:
            - github.com/picdock/picdock/storage/db
        processes:
          list-mode: lax
          files: ["${base-path}/storage/processes/**", "!$test"]
          deny: *order
          allow:
            - github.com/picdock/picdock/storage/db
        library:
          list-mode: lax
          files: ["${base-path}/storage/library/**", "!$test"]
          deny: *order
          allow:
            - github.com/picdock/picdock/storage/db
            - github.com/picdock/picdock/storage/objects
            - github.com/picdock/picdock/storage/accounts
            - github.com/picdock/picdock/storage/webhooks
        pairing:
          list-mode: lax
          files: ["${base-path}/storage/pairing/**", "!$test"]
          deny: *order
          allow:
            - github.com/picdock/picdock/storage/db
            - github.com/picdock/picdock/storage/objects
            - github.com/picdock/picdock/storage/library
        ingest:
          list-mode: lax
          files: ["${base-path}/storage/ingest/**", "!$test"]
          deny: *order
          allow:
            - github.com/picdock/picdock/storage/db
            - github.com/picdock/picdock/storage/health
            - github.com/picdock/picdock/storage/internal/admission
            - github.com/picdock/picdock/storage/accounts
            - github.com/picdock/picdock/storage/webhooks
            - github.com/picdock/picdock/storage/library
        sources:
          list-mode: lax
          files: ["${base-path}/storage/sources/**", "!$test"]
          deny: *order
          allow:
            - github.com/picdock/picdock/storage/db
            - github.com/picdock/picdock/storage/accounts
            - github.com/picdock/picdock/storage/webhooks
            - github.com/picdock/picdock/storage/library
            - github.com/picdock/picdock/storage/ingest
        consent:
          list-mode: lax
          files: ["${base-path}/storage/consent/**", "!$test"]
          deny: *order
          allow:
            - github.com/picdock/picdock/storage/db
            - github.com/picdock/picdock/storage/accounts
            - github.com/picdock/picdock/storage/webhooks
            - github.com/picdock/picdock/storage/library
            - github.com/picdock/picdock/storage/ingest
            - github.com/picdock/picdock/storage/sources
        personal:
          list-mode: lax
          files: ["${base-path}/storage/personal/**", "!$test"]
          deny: *order
          allow:
            - github.com/picdock/picdock/storage/db
            - github.com/picdock/picdock/storage/accounts
            - github.com/picdock/picdock/storage/webhooks
            - github.com/picdock/picdock/storage/library
            - github.com/picdock/picdock/storage/ingest
            - github.com/picdock/picdock/storage/sources
            - github.com/picdock/picdock/storage/consent
        objects:
          list-mode: lax
          files: ["${base-path}/storage/objects/**", "!$test"]
          deny: *order
          allow:
            - github.com/picdock/picdock/storage/group
        admission:
          list-mode: lax
          files: ["${base-path}/storage/internal/admission/**", "!$test"]
          deny: *order
          allow:
            - github.com/picdock/picdock/storage/health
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
