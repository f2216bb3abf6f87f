// Package typed reads the text of a spreadsheet's cell as a truth value, a number or a list.
// Of this project, it may import only ism/api and internal/text/names.
package typed

import (
	"encoding/json"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// Excel writes TRUE and FALSE in its own language.
const (
	yesWords = "yes y true t 1 -1 x on ✓ ja j wahr oui vrai sí si sì verdadero sim verdadeiro vero waar tak prawda ano evet да истина 是 はい 예"
	noWords  = "no n false f 0 off - nein falsch non faux falso não nee onwaar nej nie fałsz ne hayır нет ложь 否 いいえ 아니요 아니오"
)

// IsYes reports whether text says yes.
func IsYes(text string) bool { return isAmong(yesWords, names.Key(text)) }

// IsNo reports whether text says no. An empty text says nothing.
func IsNo(text string) bool { return isAmong(noWords, names.Key(text)) }

func isAmong(words, text string) bool {
	for word := range strings.FieldsSeq(words) {
		if word == text {
			return true
		}
	}
	return false
}

// A Type is what a value is to a rule, worded for a sentence.
type Type string

// The types.
const (
	Text   Type = "text"
	Truth  Type = "yes or no"
	Number Type = "a number"
	List   Type = "a list"
	Table  Type = "a table"
)

// Of returns the type of v. The empty value counts as text.
func Of(v api.Value) Type {
	switch {
	case v == "" || v[0] == '"':
		return Text
	case v == "true" || v == "false":
		return Truth
	case v[0] == '[':
		return List
	case v[0] == '{':
		return Table
	}
	return Number
}

// Like reads text as a value of the same type as model. It reports false if the text is not one, or could be read in two ways.
func Like(model api.Value, text string) (api.Value, bool) {
	switch want := Of(model); {
	case want == Text:
		return api.Text(text), true
	case want == Truth && IsYes(text):
		return "true", true
	case want == Truth:
		return "false", IsNo(text)
	case want == Number:
		return number(text, strings.ContainsAny(string(model), ".eE"))
	case Of(api.ParseValue(text)) == want:
		return api.ParseValue(text), true
	case want == List:
		return list(model, text)
	}
	return "", false
}

var decimal = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(?:\+|(-))?0*(\d+)(?:([.,])(\d+))?$`) })

// number keeps whole numbers and fractions apart where it can, because a rule cannot add one to the other.
func number(text string, asFraction bool) (api.Value, bool) {
	text = names.Key(strings.TrimSpace(text)) // which makes wide digits plain
	n, err := strconv.ParseFloat(text, 64)
	hasExponent := err == nil && strings.ContainsRune(text, 'e') && !strings.ContainsRune(text, 'x')
	if hasExponent {
		text = strconv.FormatFloat(n, 'f', -1, 64)
	}
	parts := decimal().FindStringSubmatch(text)
	if parts == nil {
		return "", false
	}
	sign, whole, mark, fraction := parts[1], parts[2], parts[3], parts[4]
	mayBeThousands := !hasExponent && len(fraction) == 3 && len(whole) <= 3 && whole != "0"
	if mayBeThousands && (mark == "," || !asFraction) {
		return "", false
	}
	switch fraction = strings.TrimRight(fraction, "0"); {
	case fraction != "":
		return api.Value(sign + whole + "." + fraction), true
	case asFraction:
		return api.Value(sign + whole + ".0"), true
	}
	return api.Value(sign + whole), true
}

// list splits text at the first separator that it has, and that the model's own items do not.
func list(model api.Value, text string) (api.Value, bool) {
	var known []api.Value
	if json.Unmarshal([]byte(model), &known) != nil {
		return "", false
	}
	items := []string{text}
	for _, separator := range []string{"\n", ";", "|", "；", "、", "，", ","} {
		inItem := func(item api.Value) bool { return strings.Contains(item.String(), separator) }
		if strings.Contains(text, separator) && !slices.ContainsFunc(known, inItem) {
			items = strings.Split(text, separator)
			break
		}
	}
	var itemModel api.Value
	if len(known) > 0 && Of(known[0]) != List {
		itemModel = known[0]
	}
	var values []string
	for _, item := range items {
		item = strings.TrimSpace(item)
		if item == "" {
			continue
		}
		value, ok := Like(itemModel, item)
		if !ok {
			return "", false
		}
		values = append(values, string(value))
	}
	return api.Value("[" + strings.Join(values, ",") + "]"), true
}
