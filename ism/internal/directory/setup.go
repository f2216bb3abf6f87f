package directory

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/icp/icp/internal/text/hosturl"
	"github.com/icp/icp/internal/text/textfile"
	"github.com/icp/icp/ism/api"
)

const (
	maxServers = 16
	maxGroups  = 2000
)

// Check says what is wrong with a set-up, without asking the directory.
func Check(d api.Directory) *api.Error {
	wrong := func(field string, how api.Phrase) *api.Error {
		return api.NewError(api.Invalid, "directory.wrong_setting", "the directory's %s %s", field, how).At(field)
	}
	switch urls := d.URL.List(); {
	case len(urls) == 0:
		return wrong("url", api.Say("directory.setting_missing", "is missing")).
			Advise(api.Say("hint.give_one_ldaps_dc1_plant", "Give one such as ldaps://dc1.plant.example."))
	case len(urls) > maxServers:
		return wrong("url", api.Say("directory.setting_names_more_than_servers", "names more than %d servers", maxServers))
	case strings.TrimSpace(d.BaseDN) == "":
		return wrong("base_dn", api.Say("directory.setting_missing", "is missing")).
			Advise(api.Say("hint.say_where_users", "Say where the users are, such as dc=plant,dc=example."))
	case len(d.Groups) > maxGroups:
		return wrong("groups", api.Say("directory.setting_more_than", "are more than %d", maxGroups))
	case d.UserAttribute != "" && !isAttributeName(d.UserAttribute):
		return wrong("user_attribute", api.Say("directory.setting_not_attribute_name",
			"%.64q is not an attribute's name, such as uid or sAMAccountName", d.UserAttribute))
	}
	for i, address := range d.URL.List() {
		if _, err := parseURL(address); err != nil { // not quoted, since it may hold a password
			return wrong("url", api.Say("directory.setting_wrong_server", "is wrong: server %d %v", i+1, err)).
				Advise(api.Say("hint.write_ldaps_host_ldap_host", "Write it as ldaps://HOST or ldap://HOST:PORT."))
		}
	}
	if isPEM(d.CA) {
		if _, err := authorities(d.CA); err != nil {
			return wrong("ca", api.Say("directory.setting_holds_no_certificate", "holds no certificate"))
		}
	}
	for _, base := range [][2]string{{"base_dn", d.BaseDN}, {"group_base_dn", d.GroupBaseDN}} {
		if base[1] != "" && dnKey(base[1]) == "" {
			return wrong(base[0], api.Say("directory.setting_not_dn", "%.200q is not a DN such as ou=people,dc=plant,dc=example", base[1]))
		}
	}
	if _, err := ldap.CompileFilter(bracketed(d.UserFilter)); d.UserFilter != "" && err != nil {
		return wrong("user_filter", api.Say("directory.setting_not_ldap_filter", "is not an LDAP filter such as (objectClass=person)"))
	}
	for _, dn := range slices.Sorted(maps.Keys(d.Groups)) {
		if dnKey(dn) == "" {
			return api.NewError(api.Invalid, "directory.group_not_dn_cn_operators",
				"the group %.200q is not a DN such as cn=operators,ou=groups,dc=plant,dc=example", dn).At("groups", dn)
		} else if d.GroupBaseDN != "" && !isUnder(dn, d.GroupBaseDN) {
			return api.NewError(api.Invalid, "directory.group_not_under_group_base",
				"the group %.200q is not under group_base_dn", dn).At("groups", dn)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(d.Attributes)) {
		if from := d.Attributes[name]; !isAttributeName(from) || strings.Contains(strings.ToLower(from), "password") {
			return api.NewError(api.Invalid, "directory.not_attribute_read_directory",
				"%.64q is not an attribute to read from the directory", from).At("attributes", name)
		}
	}
	return nil
}

func isAttributeName(s string) bool {
	return s != "" && strings.Trim(strings.ToLower(s), "abcdefghijklmnopqrstuvwxyz0123456789-.") == ""
}

// bracketed supplies the outer brackets that people leave out.
func bracketed(filter string) string {
	filter = strings.TrimSpace(filter)
	if filter == "" || filter[0] == '(' {
		return filter
	}
	return "(" + filter + ")"
}

type server struct {
	host, address string
	ldaps         bool
}

func parseURL(text string) (server, error) {
	u, ok := hosturl.Parse(text, "ldap", "ldaps")
	switch {
	case !ok:
		return server{}, errors.New("is not an ldaps:// or ldap:// address")
	case u.User != nil || strings.Trim(u.Path, "/") != "" || u.RawQuery != "":
		return server{}, errors.New("has more than a host and a port")
	}
	port := map[string]string{"ldap": "389", "ldaps": "636"}[u.Scheme]
	return server{u.Hostname(), net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), port)), u.Scheme == "ldaps"}, nil
}

func isPEM(ca string) bool { return strings.Contains(ca, "-----BEGIN") }

// authorities returns nil for the system's.
func authorities(ca string) (*x509.CertPool, error) {
	if ca == "" {
		return nil, nil
	}
	pool := x509.NewCertPool()
	if !isPEM(ca) {
		data, err := textfile.Read(ca, 1<<20)
		if err != nil {
			return nil, fmt.Errorf("its ca cannot be read: %w", err)
		}
		if certificate, err := x509.ParseCertificate(data); err == nil { // as Windows exports one
			pool.AddCert(certificate)
			return pool, nil
		}
		ca, _ = textfile.Decode(data, "") // what is not text holds no certificate
	}
	var lines []string // which apps.toml may have indented
	for line := range strings.Lines(ca) {
		lines = append(lines, strings.TrimSpace(line))
	}
	if !pool.AppendCertsFromPEM([]byte(strings.Join(lines, "\n"))) {
		return nil, errors.New("its ca holds no certificate")
	}
	return pool, nil
}

// dnKey returns the form in which DNs are compared, or "" for what is not one.
func dnKey(dn string) string {
	parsed, err := ldap.ParseDN(dn)
	if err != nil {
		return ""
	}
	for _, rdn := range parsed.RDNs {
		for _, part := range rdn.Attributes {
			part.Value = strings.ToLower(strings.Join(strings.Fields(part.Value), " "))
		}
	}
	return parsed.String()
}

func isUnder(dn, base string) bool {
	return dnKey(base) != "" && strings.HasSuffix(","+dnKey(dn), ","+dnKey(base))
}
