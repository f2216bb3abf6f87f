#!/usr/bin/env bash
# Writes a plant and a station with the icp on the path, into a new folder:
#
#   make-store.sh format-N
#
# Run it once for each format that is released, and never again. Its keys and
# passwords guard nothing. It needs oathtool and util-linux.
set -euo pipefail
[ "$(hostname)" = ism ] || exec unshare -Uru bash -c 'hostname ism && exec "$0" "$@"' "$0" "$@"
mkdir "$1" && cd "$1"
export ICP_HOME=$PWD/home TZ=UTC DBUS_SESSION_BUS_ADDRESS=unix:path=/nonexistent
with() { icp "$@" --password-stdin <<<'river turbine lantern'; }
as() { ICP_TOKEN=$(with login "$@" --print-token) && export ICP_TOKEN; }

with init --admin admin --key-file home/master.key --recovery-file recovery.key
as admin
admin=$ICP_TOKEN

cat >apps.toml <<'END'
[settings]
timezone = "Asia/Shanghai"
idle_timeout = "20m"

[params]
networks = ["127.0.0.0/8"]

[apps.shell]
title = "Shell"
titles = { zh = "命令行" }
command = ["sh", "-c"]
allow_args = true
essential = true
env = { SECRET = "{{secret:password}}", INI = "{{file:plant.ini}}" }
rule = 'param.networks.exists(n, in_network(station.ip, n))'
admins = ["lead"]
[apps.shell.windows]
command = ['C:\Windows\System32\cmd.exe', "/c"]
[apps.shell.functions.trip]
approval = "lead"
reauth = true
[apps.shell.functions.own]
hidden = true
data_rule = "user.department == data.department"

[roles.operator]
grants = ["shell/*"]
[roles.lead]
inherits = ["operator"]
denies = ["shell/own"]
auto = 'has(user.title) && user.title == "Shift lead"'
[roles.payer]

[users.operator1]
full_name = "操作员 One"
department = "Operations"
roles = ["operator"]
role_until = { operator = 2199-01-01T00:00:00Z }
emergency_roles = ["lead"]
[users.lead1]
attributes = { title = "Shift lead", badge = 7 }
[users.leaver]
locked = true

[[separations]]
name = "run-or-pay"
roles = ["operator", "payer"]
max = 1
kind = "static"
END
icp apply apps.toml
printf 'first' | icp config set shell password
printf 'second' | icp config set shell password
printf '[plant]\r\n\0\377' | icp config set shell plant.ini
icp acl set shell drawings --role operator --allow read
icp acl set shell drawings/secret --user operator1 --deny read
icp user set leaver --name leaver1
for user in operator1 lead1; do with user passwd $user --permanent; done

# Enough records to fill a block of the index, of which most are then archived.
as operator1
icp run shell -- 'for i in $(seq 470); do icp ask log counted $i; done'
export ICP_TOKEN=$admin
sleep 1
icp audit archive --before "$(date -u +%FT%TZ)" --out archive.jsonl

as lead1
icp mfa enroll --print-uri >authenticator.txt
icp mfa confirm "$(oathtool --totp -b "$(sed 's/.*secret=\([A-Z2-7]*\).*/\1/' authenticator.txt)")" >recovery-codes.txt

as operator1
icp run shell -- 'printf "a record" | icp ask encrypt' >encrypted.bin
icp run shell -- 'icp ask sign approved --file apps.toml' >apps.toml.signature &
until prompt=$(icp prompt list --json | grep -om1 '"id": *"[^"]*' | sed 's/.*"//'); do sleep 0.2; done
with prompt answer "$prompt"
wait $!
with emergency take lead --reason "A drill"
icp emergency end
icp run shell -- 'for i in $(seq 30); do icp ask log counted $i; done'

export ICP_TOKEN=$admin
icp key rotate
code=$(icp station add hall)
icp serve --listen 127.0.0.1:0 --log-format json 2>serve.log &
until url=$(grep -om1 'https://[0-9.:]*' serve.log); do sleep 0.2; done
(
  export ICP_HOME=$PWD/station
  icp connect "$url" --ca home/ca.pem --enroll "$code"
  as operator1
)
kill $! && wait
rm serve.log
(
  export ICP_HOME=$PWD/station
  as operator1 # offline, so that records wait
  icp run shell -- true
)
date -u +%FT%TZ >made.txt

# What the commands say today, a later icp must say too.
mkdir answers
while read -r question; do
  # shellcheck disable=SC2086
  icp $question --json >"answers/${question// /_}.json"
done <<'END'
user list
user show leaver1
role list
role show lead
separation list
app show shell
config list shell
config history shell password
acl list shell
emergency list --all
report access
identity keys
signature keys
END
icp audit key >audit.key
icp audit checkpoint >checkpoint.json
icp audit export --format jsonl --out trail.jsonl
icp backup plant.backup
rm -rf home/launches-* station/launches-* archive.jsonl*
