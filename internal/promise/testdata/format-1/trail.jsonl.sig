icp-audit-file-v1
content: records
format: jsonl
rows: 56
made: 2026-12-20T05:54:14Z
by: admin
size: 19473
sha256: 85355df9b946afd6fc0576a5c5a68d9ec3d611944fe15f8669c57d05dcdcc7e5
first: 485
last: 540
previous: 1ec01feea7065a306c99ef871b25570c21e7dd65b4423055942784fcffaedf68
hash: ddd532e7cb7a384166ae290b98dfb7374e6262b68135dd93efdf67e543553a84
time: 2026-12-20T05:54:14.153Z
key: c34a6f230f75e712
signature: +NkhI6aVW6EEKn4gXk1Hz3jNPW7dvdeZc9c7xhrFDQmyQ5i1ShNL1KXRAgeZdb93UR2H1nnT8/jBcHsYJOXiDA==
