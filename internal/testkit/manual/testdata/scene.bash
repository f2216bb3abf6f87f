# The shell in which a page's commands run, and the words that scenes use.
set -Eeo pipefail
here=$clone/internal/testkit/manual/testdata

# first_plant makes the plant that each page gets a copy of, to hash its passwords once.
first_plant() {
  machine plant
  icp init --admin chief --key-file master.key --recovery-file recovery.key --password-stdin <password-file
  sign_in chief
  icp apply "$here/plant.toml"
  for user in operator lead1; do
    as chief
    icp user passwd $user --permanent --password-stdin <password-file
    sign_in $user
  done
}

plant() {
  rm -rf "$HOME/plant"
  cp -Rp "$first/plant" "$first"/token.* "$first/recovery.key" "$HOME"
  machine plant
  as chief
}

# machine NAME moves to that home, with nobody signed in.
machine() {
  export ICP_HOME=$HOME/$1
  unset ICP_TOKEN
}

sign_in() {
  icp login "$1" --password-stdin --print-token <password-file >"token.$1"
  as "$1"
}

as() { export ICP_TOKEN=$(cat "$HOME/token.$1"); }

# status N COMMAND runs one that must end with N.
status() {
  local got=0
  "${@:2}" || got=$?
  [ $got = "$1" ]
}

# background COMMAND runs one until the page ends, with its output in $log.
background() {
  log=$(mktemp)
  (trap - ERR; trap : TERM; "$@") >"$log" 2>&1 &
  job=$!
}

# await PATTERN waits for the last background command to print that.
await() {
  until grep -q "$1" "$log"; do
    kill -0 $job 2>/dev/null || grep -q "$1" "$log" || { cat "$log"; return 1; }
    sleep 0.05
  done
}

# serving [COMMAND] starts a server, and sets $server and ca.pem for its workstations.
serving() {
  [ $# -gt 0 ] || set -- icp serve --listen 127.0.0.1:0
  background "$@"
  await listening
  server=$(sed -n 's|.*"url":"https://\([^"]*\)".*|\1|p' "$log")
  [ -z "$server" ] || cp "$ICP_HOME/ca.pem" ca.pem
}

# launched it runs a page's command as the program of the application worksheet.
launched() {
  { declare -f "$1"; echo "$1"; } >worksheet.bash
  icp run worksheet
}

# field NAME prints the first text of that name in JSON.
field() { sed -n "s/.*\"$1\": *\"\([^\"]*\)\".*/\1/p" | sed -n 1p; }

# The trap also sees a failure that `export NAME=$(…)` would hide.
trap 'echo "[$step failed]" >/dev/tty' ERR
trap 'trap "" TERM; kill -- -$$; wait' EXIT
while read -r step; do
  printf '\e[H\e[2J'
  . "$HOME/$step"
  echo "[$step done]"
done
