# shellcheck shell=bash disable=SC2034
# Sourced by the scripts here, from the top of the checkout.

# The flags of a release (packaging/release/target.go). With them everywhere,
# tests, linter and packages share one compilation for each system.
export CGO_ENABLED=0 GOFLAGS='-trimpath -buildvcs=false'

module=github.com/icp/icp

# What .ci/wine and .ci/packages need.
wine_needs=(binutils wine wine64)
packages_needs=(bash-completion fish git man-db passwd python3 rpm systemd util-linux zsh)

step() { printf '\n== %s (%ds)\n' "$1" "$SECONDS"; }

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

# says TEXT COMMAND... fails unless the command succeeds and prints the text.
says() {
  local out
  out=$("${@:2}" 2>&1) || fail "${*:2}: $out"
  [[ $out == *"$1"* ]] || fail "${*:2} did not say '$1', but: $out"
}

# need PACKAGE... installs those that are missing.
need() {
  local package missing=()
  for package; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends -o Dpkg::Options::=--force-unsafe-io "${missing[@]}" >/dev/null
}

# copy_checkout FOLDER copies the files as they are now, committed or not.
copy_checkout() {
  mkdir "$1"
  git ls-files -z --cached --others --exclude-standard | tar -c --null --ignore-failed-read -T - | tar -x --touch --no-same-permissions -C "$1"
}
