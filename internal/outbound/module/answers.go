package module

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

const (
	maxDepth = 8
	maxTitle = 200 // characters
	maxText  = 1000
)

// Functions reads the answer to getAccessList. Paths are below the module's own
// application. It takes only the fields that name and describe a function, so
// nothing that a module says can become a command.
func Functions(objects []api.Fields) ([]api.Function, error) {
	functions := make([]api.Function, 0, len(objects))
	for i, object := range objects {
		path, err := CleanPath(Get(object, "ID"))
		if err != nil {
			return nil, fmt.Errorf("the ID of object %d is wrong: %w", i+1, err)
		}
		f := api.Function{
			Path: path, Href: strings.TrimSpace(Get(object, "URL")),
			Title: line(Get(object, "Title"), maxTitle), Description: line(Get(object, "Description"), maxText),
		}
		for name, value := range object {
			if field, locale, found := strings.Cut(name, "."); found && strings.EqualFold(field, "Title") {
				if f.Titles == nil {
					f.Titles = map[string]string{}
				}
				f.Titles[locale] = line(value, maxTitle)
			}
		}
		functions = append(functions, f)
	}
	return functions, nil
}

// CleanPath returns the path of a module's function as it is stored, or says
// why it cannot be one.
func CleanPath(path string) (string, error) {
	if strings.Count(path, "/") >= maxDepth {
		return "", fmt.Errorf("it nests more than %d deep", maxDepth)
	}
	parts := strings.Split(path, "/")
	for i, part := range parts {
		var fault *api.Error
		parts[i], fault = names.Plain("function", part)
		if fault != nil {
			return "", fault
		}
	}
	return strings.Join(parts, "/"), nil
}

func line(text string, limit int) string {
	return fmt.Sprintf("%.*s", limit, plain.Line(strings.TrimSpace(text)))
}

// Verdict reads the answer to ActionToTable or ActionToFile.
func Verdict(objects []api.Fields) (allow bool, reason string, _ error) {
	if len(objects) == 1 {
		reason = line(Get(objects[0], "Reason"), maxText)
		switch strings.ToLower(strings.TrimSpace(Get(objects[0], "Allow"))) {
		case "true":
			return true, reason, nil
		case "false":
			return false, reason, nil
		}
	}
	return false, "", errors.New("it is not one object whose Allow is true or false")
}

// Log reads the answer to getLog. A time without an offset is in zone.
func Log(objects []api.Fields, zone *time.Location) ([]api.ModuleRecord, error) {
	records := make([]api.ModuleRecord, 0, len(objects))
	for i, object := range objects {
		text := strings.Replace(strings.TrimSpace(Get(object, "Time")), " ", "T", 1)
		at, err := time.Parse(time.RFC3339, text)
		if err != nil {
			at, err = time.ParseInLocation("2006-01-02T15:04:05", text, zone)
		}
		if err != nil || at.UTC().Year() < 1 || at.UTC().Year() > 9999 {
			return nil, fmt.Errorf("the Time of object %d is not like 2026-12-21T02:00:00Z", i+1)
		}
		records = append(records, api.ModuleRecord{
			Time: at.UTC(), Action: line(Get(object, "Action"), maxTitle),
			Object: line(Get(object, "Object"), maxText), Detail: line(Get(object, "Detail"), maxText),
		})
	}
	return records, nil
}
