icp-audit-file-v1
content: records
format: jsonl
rows: 56
made: 2026-12-20T08:11:36Z
by: admin
size: 19472
sha256: 06a43cb53d71b12fe56712a66bd469983f3b556670b3e502f15c55b180b3e100
first: 485
last: 540
previous: 9b58db702a0fc4a134bd7cb5242ba27f45296d33379e350c1d2011ef686d057c
hash: 988642a12f5d4a510fb5be06f2b4e29c68f8250d1e601ee60633481996f1d75d
time: 2026-12-20T08:11:36.783Z
key: 2797f5bc1d4e97ec
signature: 1DqxZqK/kiSmshQ+C62mJjf8l6zJbLWvm5XTEb8hzuAT3W4qvSH/fnmsA5Qvd0sxVwwkd5JmneEhh7pbRSn8Bg==
