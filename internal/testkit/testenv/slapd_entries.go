package testenv

import "github.com/go-ldap/ldap/v3"

// UserDN returns the DN of a user of AddUser.
func UserDN(name string) string { return "uid=" + ldap.EscapeDN(name) + "," + LDAPPeople }

// GroupDN returns the DN of a group of AddGroup.
func GroupDN(name string) string { return "cn=" + ldap.EscapeDN(name) + "," + LDAPGroups }

// AddUser adds a person who may have any further attribute, and returns their DN.
func (s *SlapdServer) AddUser(name string, attributes ...string) string {
	s.t.Helper()
	s.Add(UserDN(name), append([]string{"objectClass: inetOrgPerson", "objectClass: extensibleObject",
		"cn: " + name, "sn: " + name, "userPassword: " + LDAPPassword}, attributes...)...)
	return UserDN(name)
}

// AddGroup adds a groupOfNames, and returns its DN. That must have a member, so the reader always is one.
func (s *SlapdServer) AddGroup(name string, members ...string) string {
	s.t.Helper()
	s.Add(GroupDN(name), "objectClass: groupOfNames", "member: "+LDAPReader)
	s.SetMembers(name, members...)
	return GroupDN(name)
}

// SetMembers replaces those of a group of AddGroup.
func (s *SlapdServer) SetMembers(group string, members ...string) {
	s.t.Helper()
	s.Set(GroupDN(group), "member", append([]string{LDAPReader}, members...)...)
}

// RenameUser gives a user of AddUser another uid. No group follows.
func (s *SlapdServer) RenameUser(from, to string) {
	s.t.Helper()
	s.Rename(UserDN(from), "uid="+ldap.EscapeDN(to))
}
