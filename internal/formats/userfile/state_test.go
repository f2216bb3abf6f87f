package userfile

import (
	"errors"
	"strings"
	"testing"

	"github.com/icp/icp/internal/text/when"
)

func TestALeaverIsLockedWhateverTheColumnAndTheLanguage(t *testing.T) {
	for _, c := range [][3]string{
		{"Status [READ ONLY]", "Active", "Suspended"}, {"Status [READ ONLY]", "Active", "Archived"},
		{"EmploymentStatus", "Full-time", "Terminated"}, {"Employee status (current)", "active", "RESIGNED"}, {"worker_state", "Employed", "Left"},
		{"user.status", "PASSWORD_EXPIRED", "DEPROVISIONED"}, {"User Status", "Pending user action", "LOCKED_OUT"}, {"status", "RECOVERY", "STAGED"},
		{"状态", "正常", "停用"}, {"账号状态（必填）", "已启用", "已禁用"}, {"帳號狀態", "啟用", "已離職"}, {"在籍状況", "在籍中", "退職済み"}, {"계정 상태", "활성", "퇴사"},
		{"Kontostatus", "Aktiviert", "Ausgeschieden"}, {"État du compte", "Activé", "Désactivée"}, {"Estado de la cuenta", "Activa", "Baja"},
		{"Situação", "Ativo", "Desligado"}, {"Stato", "Attivo", "Cessato"}, {"Статус сотрудника", "Работает", "Уволена"},
		{"Status", "", "Terminated"}, {"Is Terminated?", "no", "yes"}, {"archived", "False", "True"}, {"是否离职", "否", "是"}, {"是否在职", "是", "否"},
		{"Anmeldung blockieren (Ja/Nein) [accountEnabled] Erforderlich", "Nein", "Ja"}, {"[accountEnabled]", "true", "false"},
	} {
		users, notes, err := read("login,"+c[0]+"\nop1,"+c[1]+"\nop2,"+c[2], Options{}, when.NoOrder)
		if err != nil || users[0].Locked || !users[1].Locked || len(notes) > 0 {
			t.Errorf("%s gives %v, %q, %v", c[0], users, notes, err)
		}
	}
	expect(t, "login,EmploymentStatus\nop1,Part-time\nop2,Terminated", Options{},
		"op1,attributes:{employment_status:Part-time}", "op2,locked:true,attributes:{employment_status:Terminated}")
	for _, header := range []string{"Termination Date", "employeeLeaveDateTime", "Austrittsdatum", "离职日期"} {
		expect(t, "login,accountExpires,"+header+"\nop1,0,\nop2,0,2020-03-31", Options{}, "op1,expires:", "op2,expires:2020-03-31")
	}
}

func TestWhatLooksLikeALeaverAndLocksNobodyIsNoted(t *testing.T) {
	for _, c := range [][3]string{
		{"Remark", "Night shift", "Terminated"}, {"Description", "Left wing", "DISABLED 2020-03-31 ticket 7"}, {"备注", "夜班", "该员工已离职"},
		{"MFA Status", "Enabled", "Disabled"}, {"Department", "Operations", "Leavers"}, {"Display name", "Fitter", "Fitter (left)"},
		{"DN", `"CN=a,OU=Staff,DC=x"`, `"CN=b,OU=Disabled Users,DC=x"`}, {"Org Unit Path [Required]", "/", "/Former Employees"},
		{"Groups", "Fitters", "Fitters;Offboarded"}, {"Terminated", "", "2020-03-31"}, {"Suspended by HR", "no", "yes"},
	} {
		users, notes, err := read("login,locked,"+c[0]+"\nop1,,"+c[1]+"\nop2,,"+c[2]+"\nop3,yes,"+c[2], Options{}, when.NoOrder)
		if err != nil || users[1].Locked || len(notes) != 1 || !strings.Contains(notes[0], `"`+c[0]+`" locks nobody`) || !strings.Contains(notes[0], ": op2 (line 3).") {
			t.Errorf("%s gives %v, %q, %v", c[0], users, notes, err)
		}
	}
	for data, want := range map[string]bool{
		"login,Status\nop1,1\nop2,0": true, "login,Status\nop1,aktiivinen": true, "login,State\nop1,Ohio": false, "login,PIN\nop1,disabled": false,
	} {
		if _, notes, err := read(data, Options{}, when.NoOrder); err != nil || strings.Contains(strings.Join(notes, ""), "locks nobody") != want {
			t.Errorf("%q gives %q, %v", data, notes, err)
		}
	}
	if notes := expect(t, "login,Status\nop1,Suspended", Options{Map: []string{"Status=ignore"}}, "op1"); !strings.Contains(notes, "op1 (line 2)") {
		t.Errorf("an ignored column has the notes %q", notes)
	}
}

func TestAnUnknownStateIsAskedAbout(t *testing.T) {
	const data = "login,Status\nop1,Active\nop2,On leave\nop3,T-VOL\nop4,ON_LEAVE"
	_, _, err := read(data, Options{}, when.NoOrder)
	q, ok := errors.AsType[*Question](err)
	if !ok || q.About != AboutState || !strings.Contains(q.Error(), `line 3: in the column "Status", "On leave"`) {
		t.Fatalf("%v", err)
	}
	expectRefusal(t, data, Options{States: []string{q.Choices[1].Value}}, "line 4")
	expect(t, data, Options{States: []string{q.Choices[1].Value, "t-vol=locked"}}, "op1", "op2", "op3,locked:true", "op4")
	expect(t, "login,状态\nop1,0\nop2,1", Options{Map: []string{"2=enabled"}, States: []string{"0=enabled", "1=locked"}}, "op1", "op2,locked:true")
	expect(t, "login,status\nop1,STAGED", Options{States: []string{"staged=enabled"}}, "op1")
	expectRefusal(t, data, Options{States: []string{"On leave"}}, "VALUE=locked")
}
