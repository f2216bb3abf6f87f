package directory

import (
	"cmp"
	"maps"
	"slices"

	"github.com/go-ldap/ldap/v3"
)

var idAttributes = []string{"objectGUID", "entryUUID", "nsUniqueId"}

// follow replaces each DN of the set-up by the one that its entry has now. An entry is known by the ID that it had
// when it was first seen. Once it is gone, its DN counts again. With dnFirst, a DN that names an entry always counts.
func (l *connection) follow(dnFirst bool) error {
	written := slices.AppendSeq([]string{l.BaseDN}, maps.Keys(l.Groups))
	if l.GroupBaseDN != "" {
		written = append(written, l.GroupBaseDN)
	}
	places, err := l.placesOfIDs(written)
	if err != nil {
		return err
	}
	ids := map[string]string{}
	l.moved = map[string]string{}
	for _, dn := range written {
		id, known := l.IDs[dnKey(dn)]
		place := places[id]
		if place == "" || dnFirst && dnKey(place) != dnKey(dn) {
			e, err := l.first(dn, ldap.ScopeBaseObject, "(objectClass=*)", idAttributes...)
			if err != nil {
				return err
			} else if e != nil {
				id, known, place = idOf(e), true, dn
			}
		}
		if known && id != "" {
			ids[dnKey(dn)] = id
		}
		if place != "" && dnKey(place) != dnKey(dn) {
			l.moved[dn] = place
		}
	}
	if l.KeepIDs != nil && !maps.Equal(ids, l.IDs) {
		l.KeepIDs(ids)
	}
	l.BaseDN, l.GroupBaseDN = l.now(l.BaseDN), l.now(l.GroupBaseDN)
	for dn := range l.Groups {
		if !isUnder(l.now(dn), l.GroupBaseDN) {
			l.GroupBaseDN = ""
		}
	}
	return nil
}

// now returns where the entry of a DN of the set-up is.
func (l *connection) now(dn string) string { return cmp.Or(l.moved[dn], dn) }

// placesOfIDs returns, by ID, where the entries are that once had those DNs.
func (l *connection) placesOfIDs(written []string) (map[string]string, error) {
	terms := map[string][]string{} // by tree
	for _, dn := range written {
		if id := l.IDs[dnKey(dn)]; id != "" {
			tree, err := l.treeOf(dn)
			if err != nil {
				return nil, err
			}
			terms[tree] = append(terms[tree], idTerm(id))
		}
	}
	places := map[string]string{}
	for tree, list := range terms {
		err := l.searchAny(tree, "", list, idAttributes, func(e *ldap.Entry) { places[idOf(e)] = e.DN })
		if err != nil && !isOverLimit(err) { // a server may refuse to search by an ID that it does not index
			return nil, err
		}
	}
	delete(places, "")
	return places, nil
}

// treeOf returns the widest base to search for an entry that is, or was, at dn.
func (l *connection) treeOf(dn string) (string, error) {
	if l.trees == nil {
		root, err := l.first("", ldap.ScopeBaseObject, "(objectClass=*)", "namingContexts")
		if err != nil {
			return "", err
		}
		l.trees = append([]string{}, cmp.Or(root, &ldap.Entry{}).GetEqualFoldAttributeValues("namingContexts")...)
	}
	if i := slices.IndexFunc(l.trees, func(tree string) bool { return isUnder(dn, tree) }); i >= 0 {
		return l.trees[i], nil
	}
	if parsed, err := ldap.ParseDN(dn); err == nil && !isUnder(dn, l.BaseDN) && len(parsed.RDNs) > 1 {
		return (&ldap.DN{RDNs: parsed.RDNs[1:]}).String(), nil
	}
	return l.BaseDN, nil
}

// moves returns a sentence for each entry of the set-up that was followed.
func (l *connection) moves() (sentences []string) {
	for _, dn := range slices.Sorted(maps.Keys(l.moved)) {
		sentences = append(sentences, dn+" has moved to "+l.moved[dn]+", and is followed there: write the new DN in the set-up")
	}
	return sentences
}
