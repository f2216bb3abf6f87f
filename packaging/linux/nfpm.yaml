# packaging/release runs nfpm with these variables set, in a folder where it has
# laid out usr/ and copied this one.
name: icp
version: ${VERSION}
arch: ${ARCH}
section: admin
priority: optional
maintainer: The icp authors <maintainers@users.noreply.icp.example>
homepage: https://github.com/icp/icp
license: MIT
description: |-
  one sign-in for a plant's programs
  With the Integrated Control Panel an employee signs in once, sees only what
  their roles permit, and launches it. The programs' configuration is kept
  encrypted and handed over at launch. This package serves both workstations
  and the server.

contents:
  - src: usr/bin/icp
    dst: /usr/bin/icp
  - src: linux/icp.service
    dst: /usr/lib/systemd/system/icp.service
  - src: linux/default
    dst: /etc/default/icp
    type: config|noreplace
  - src: usr/share/man/man1/*
    dst: /usr/share/man/man1/
  - src: usr/share/icp
    dst: /usr/share/icp
    type: tree
  - src: usr/share/doc/icp
    dst: /usr/share/doc/icp
    type: tree
  - src: usr/share/doc/icp/LICENSE
    dst: /usr/share/doc/icp/copyright
    packager: deb
  - src: completions/icp.bash
    dst: /usr/share/bash-completion/completions/icp
  - src: completions/icp.fish
    dst: /usr/share/fish/vendor_completions.d/icp.fish
  - src: completions/_icp
    dst: /usr/share/zsh/vendor-completions/_icp
    packager: deb
  - src: completions/_icp
    dst: /usr/share/zsh/site-functions/_icp
    packager: rpm

scripts:
  postinstall: linux/postinstall
  preremove: linux/preremove
  postremove: linux/postremove

overrides:
  deb:
    depends: [passwd]
  rpm:
    depends: [/usr/sbin/useradd]

rpm:
  buildhost: localhost # or two machines would build different packages
