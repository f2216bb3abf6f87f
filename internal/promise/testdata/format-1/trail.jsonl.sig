icp-audit-file-v1
content: records
format: jsonl
rows: 56
made: 2026-12-21T03:32:47Z
by: admin
size: 19475
sha256: 34d379a3f5e775bd01237ac8e55b6dcce848c970e6c5c4b58f0b452ee0ff2b76
first: 485
last: 540
previous: 38ac3d189af275782f893b17277ce2a0208e1337a8a3ea1e5321f980f607a5ed
hash: 6811d69bf8df290592ad379aa2857852736514dbfece8693391a3a62dcbde066
time: 2026-12-21T03:32:47.325Z
key: 2a2478ab63790399
signature: QuQur/lVPVxaU68h+Yp/pbTfuhlSrV3lqEYZTh5c+vVJ1ZVwMpf0LlITdy5Yf/l5RMjtWoxVRi1/3+ibYqNoDA==
