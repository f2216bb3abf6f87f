package plainsecret_test

import (
	"strings"
	"testing"

	"github.com/icp/icp/internal/policy/plainsecret"
	"github.com/icp/icp/ism/api"
)

func TestOnlyTheSecretOfAVariableIsReplaced(t *testing.T) {
	for typed, want := range map[string]string{
		"DB_PASSWORD=a b": "<db_password>", "PGPASSWORD=x": "<pgpassword>", "MYSQL_PWD=x": "<mysql_pwd>", "Api-Key=x": "<api-key>", "pass=x": "<pass>",
		"URL=postgres://app:x@db/plant": "postgres://app:<url_password>@db/plant", "DSN=Server=db;Pwd=x;Port=1": "Server=db;Pwd=<dsn_password>;Port=1",
		"DB_PASSWORD={{secret:pw}}": "", "DB_PASSWORD=": "", "ASK_PASSWORD=no": "", "PASSWORD_FILE=/etc/pw": "", "SSH_ASKPASS=/bin/ask": "", "PWD=/tmp": "",
		"URL=postgres://app:{{secret:pw}}@db/plant": "", "URL=https://db:5432/a@b": "", "RUN=mysql --password=$PW": "",
	} {
		name, value, _ := strings.Cut(typed, "=")
		app := api.App{Program: api.Program{Env: map[string]string{name: value}}}
		got := plainsecret.Replace(app, func(f plainsecret.Found) string { return "<" + f.Name + ">" }).Env[name]
		if want == "" && got != value || want != "" && got != want || app.Env[name] != value {
			t.Errorf("%s becomes %s, and leaves %s", typed, got, app.Env[name])
		}
	}
}

func TestEveryPlaceIsNamedAndNoSecretIs(t *testing.T) {
	env := map[string]string{"TOKEN": "hunter2"}
	got := strings.Join(plainsecret.Warnings(api.App{
		Name: "db", Program: api.Program{Command: []string{"mysql", "--password=hunter2"}}, Windows: &api.Program{Env: env},
		Headers: map[string]string{"Authorization": "Bearer hunter2"}, BasicAuth: "panel:hunter2", Functions: []api.Function{{Path: "dump", Env: env}},
	}), "\n")
	for _, want := range []string{"command of db ", "windows.env.TOKEN of db ", "headers.Authorization of db ", "basic_auth of db ", "env.TOKEN of db/dump "} {
		if !strings.Contains(got, want) || strings.Contains(got, "hunter2") {
			t.Errorf("want %q in\n%s", want, got)
		}
	}
}

func TestPasswordsAreFoundInTheUsualOptions(t *testing.T) {
	for line, want := range map[string]string{
		"tool|--password|hunter2": "hunter2", "sh|-c|PGPASSWORD=hunter2 psql": "hunter2", "mysql|-u|app|-phunter2": "hunter2", "curl|-u|app:hunter2": "hunter2",
		"sqlplus|app/hunter2@plant": "hunter2", "sqlcmd|-P|hunter2": "hunter2", "sh|-c|sshpass -p hunter2 ssh plant": "hunter2",
		"psql|--password|--host|db": "", "mysql|-p": "", "psql|-p5432": "", "curl|-u|app:$PW": "", "sqlplus|/nolog": "", "tool|--password|{{file:pw}}": "",
	} {
		var got string
		for _, f := range plainsecret.Find(api.App{Program: api.Program{Command: strings.Split(line, "|")}}) {
			got += f.Secret
		}
		if got != want {
			t.Errorf("in %s, found %q", line, got)
		}
	}
}
