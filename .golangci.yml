version: "2"

run:
  timeout: 10m

linters:
  enable:
    - bodyclose
    - depguard
    - errorlint
    - gocritic
    - misspell
    - modernize
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - usestdlibvars
  settings:
    errcheck:
      exclude-functions:
        - github.com/icp/icp/internal/testkit/planttest.Refused # it has checked the error that it returns
        - (*github.com/icp/icp/ism/api.Error).Reword # these two return their receiver
        - (*github.com/icp/icp/ism/api.Error).Advise
        - golang.org/x/sys/windows.CloseHandle # like Close
    nolintlint:
      require-explanation: true
      require-specific: true
    depguard:
      rules:
        front-ends-hold-a-conn:
          files: ["**/ui/**", "**/launcher/**", "!$test", "!**/paneltest/**"]
          deny:
            - pkg: github.com/icp/icp/ism$
              desc: the panel and the launcher reach the ISM through an api.Conn
            - pkg: github.com/icp/icp/vault
              desc: only the ISM holds keys
            - pkg: github.com/icp/icp/internal/policy$
              desc: only the ISM decides
            - pkg: github.com/icp/icp/internal/policy/decision
              desc: only the ISM decides
            - pkg: github.com/icp/icp/internal/home
              desc: it imports the ISM
        api-is-standard-library-only:
          files: ["**/ism/api/**", "!$test"]
          list-mode: strict
          allow: [$gostd]
        the-ism-knows-no-front-end:
          files: ["**/ism/**", "**/vault/**", "**/internal/policy/**", "**/internal/formats/audit/**", "!$test"]
          deny:
            - pkg: github.com/icp/icp/ui
            - pkg: github.com/icp/icp/launcher
            - pkg: github.com/icp/icp/internal/cli
        the-gate-and-what-it-stands-on-import-no-subject:
          files:
            - "**/ism/internal/gate/*.go"
            - "**/ism/internal/sealed/*.go"
            - "**/ism/internal/store/*.go"
            - "**/ism/internal/settings/*.go"
            - "**/ism/internal/authn/*.go"
            - "**/ism/internal/directory/*.go"
            - "**/ism/internal/background/*.go"
            - "**/ism/internal/fields/*.go"
            - "**/ism/internal/listing/*.go"
            - "**/ism/internal/nilsafe/*.go"
            - "**/ism/internal/ticket/*.go"
            - "!$test"
          list-mode: lax
          deny:
            - pkg: github.com/icp/icp/ism/internal/
              desc: only ism knows the subjects
          allow:
            - github.com/icp/icp/ism/internal/sealed$
            - github.com/icp/icp/ism/internal/store$
            - github.com/icp/icp/ism/internal/settings$
            - github.com/icp/icp/ism/internal/authn$
            - github.com/icp/icp/ism/internal/directory$
            - github.com/icp/icp/ism/internal/background$
            - github.com/icp/icp/ism/internal/fields$
            - github.com/icp/icp/ism/internal/listing$
            - github.com/icp/icp/ism/internal/nilsafe$
            - github.com/icp/icp/ism/internal/ticket$
        only-three-packages-see-sealed-records:
          files:
            - "**/ism/internal/**"
            - "!**/ism/internal/gate/*.go"
            - "!**/ism/internal/auditlog/*.go"
            - "!**/ism/internal/backup/*.go"
            - "!**/ism/internal/sealed/*.go"
            - "!**/ism/internal/storetest/*.go"
            - "!$test"
          deny:
            - pkg: github.com/icp/icp/ism/internal/sealed
              desc: a subject uses the gate's tables
            - pkg: github.com/icp/icp/vault
              desc: a subject holds no keys
        the-client-is-not-the-ism:
          files: ["**/internal/client/**", "**/internal/wire/**", "!$test"]
          deny:
            - pkg: github.com/icp/icp/ism$
            - pkg: github.com/icp/icp/internal/server
            - pkg: github.com/icp/icp/internal/home
            - pkg: github.com/jackc/pgx
            - pkg: go.etcd.io/bbolt
        the-server-is-not-a-client:
          files: ["**/internal/server/**", "!$test"]
          deny:
            - pkg: github.com/icp/icp/internal/client
        the-lower-layers-know-no-ism:
          files: ["**/internal/formats/**", "**/internal/outbound/**", "**/internal/sys/**", "**/internal/text/**", "!$test"]
          deny:
            - pkg: github.com/icp/icp/ism$
            - pkg: github.com/icp/icp/internal/client
            - pkg: github.com/icp/icp/internal/server
            - pkg: github.com/icp/icp/internal/home
        screens-do-not-import-each-other:
          files: ["**/ui/internal/**", "!$test"]
          deny:
            - pkg: github.com/icp/icp/ui/internal/operator
            - pkg: github.com/icp/icp/ui/internal/admin
            - pkg: github.com/icp/icp/ui/internal/auditor
        test-kits-are-for-tests:
          files: ["$all", "!$test", "!**/internal/testkit/**", "!**/paneltest/**", "!**/storetest/**", "!**/bench/**"]
          deny:
            - pkg: github.com/icp/icp/internal/testkit
            - pkg: github.com/icp/icp/ism/internal/storetest
            - pkg: github.com/icp/icp/ui/internal/paneltest
        policy-is-pure:
          files: ["**/internal/policy/**", "!$test"]
          deny:
            - pkg: os
              desc: the policy does no I/O
            - pkg: github.com/icp/icp/ism$
        nothing-that-stalls:
          deny:
            - pkg: github.com/charmbracelet/bubbletea
              desc: v1 waits 5 s at start-up for a terminal that does not answer
            - pkg: charm.land/lipgloss/v2/compat
              desc: it queries the terminal at start-up
  exclusions:
    presets: [std-error-handling]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/icp/icp]
