package planttest

// SheetPolicy is an apps.toml with something of every kind, and with names that refer to each other in every way.
const SheetPolicy = `
[settings]
timezone = "Asia/Shanghai"
[params]
limit = 1.0

[apps.sheet]
titles = { zh = "工作票" }
command = ["sheet", "{{file:sheet.ini}}"]
env = { PW = "{{secret:pw}}" }
admins = ["lead", "lead1"]
[apps.sheet.windows]
command = ['C:\sheet.exe']
[apps.sheet.functions."permits/apply"]
[apps.sheet.functions.history]
[apps.sheet.functions."permits/sign"]
rule = '"Lead" in user.roles'

[apps.display]

[roles.operator]
grants = ["SHEET/*", "display"]
[roles.lead]
inherits = ["Operator"]
[roles.trainee]
inherits = ["operator"]
denies = ["sheet/permits/sign"]
[roles.applicant]
[roles.approver]
auto = 'user.title == "Chief"'

[users.lead1]
roles = ["lead", "applicant"]
role_until = { LEAD = 2099-06-30 }
expires = 2099-12-31
attributes = { title = "Lead", grade = 7 }
grants = ["sheet/history"]
[users.op1]
roles = ["operator"]

[[separations]]
name = "apply-or-approve"
roles = ["applicant", "approver"]
`

// DutyPolicy is an apps.toml in which op1 is a reader, and the user "both" has two roles that no session may use together.
const DutyPolicy = `
[apps.sheet]
command = ["true"]
[apps.sheet.functions.apply]
[apps.sheet.functions.approve]
[apps.sheet.functions.view]
[apps.sheet.functions.purge]

[roles.applicant]
grants = ["sheet/apply", "sheet/purge"]
[roles.approver]
grants = ["sheet/approve"]
denies = ["sheet/purge"]
[roles.chief]
inherits = ["approver"]
[roles.reader]
grants = ["sheet/view"]

[users.both]
roles = ["applicant", "chief", "reader"]
[users.op1]
roles = ["reader"]

[[separations]]
name = "one-hat"
roles = ["applicant", "approver"]
kind = "dynamic"
`
