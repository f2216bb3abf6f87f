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
        - golang.org/x/sys/windows.CloseHandle # like Close
    nolintlint:
      require-explanation: true
      require-specific: true
    depguard:
      rules:
        front-ends-hold-a-conn:
          files: ["**/ui/**", "**/launcher/**", "!$test"]
          deny:
            - pkg: github.com/icp/icp/ism$
              desc: the panel and the launcher reach the ISM through an api.Conn
            - pkg: github.com/icp/icp/vault
              desc: only the ISM holds keys
            - pkg: github.com/icp/icp/internal/policy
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
