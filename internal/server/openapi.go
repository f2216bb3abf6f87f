package server

import (
	"cmp"
	"encoding"
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism/api"
)

// An object is a part of the OpenAPI document.
type object = map[string]any

// OpenAPI returns the OpenAPI 3.1 document of every declared operation.
func OpenAPI(version string) []byte {
	types, paths := schemas{}, object{}
	content := func(t reflect.Type) object { return object{wire.JSONType: object{"schema": types.of(t)}} }
	for _, d := range api.Declarations() {
		security := []object{{"session": []string{}}}
		if slices.Contains(d.Needs, api.Public) || slices.Contains(d.Needs, api.EnrolledStation) {
			security = append(security, object{})
		}
		paths[wire.CallPrefix+d.Name] = object{"post": object{
			"operationId": d.Name, "summary": d.Summary, "security": security,
			"x-icp-needs": d.Needs, "x-icp-writes": d.Effect == api.Writes, "x-icp-max-body": d.MaxBody,
			"parameters":  []object{{"$ref": "#/components/parameters/CallID"}},
			"requestBody": object{"content": content(d.Request)},
			"responses": object{
				"200":     object{"description": "Done", "content": content(d.Reply)},
				"default": object{"$ref": "#/components/responses/Refusal"},
			},
		}}
	}
	for path, summary := range map[string]string{
		"/healthz": "Whether the server runs", "/readyz": "Whether its store can be read and written",
		"/metrics": "Metrics for Prometheus", wire.CallPrefix + "openapi.json": "This document",
		keysPath: "The key that signs identities, as a JSON Web Key Set",
	} {
		paths[path] = object{"get": object{"summary": summary, "responses": object{"200": object{"description": "Done"}}}}
	}
	document, _ := json.MarshalIndent(object{ // it holds only maps, lists and text
		"openapi": "3.1.0",
		"info":    object{"title": "icp: Integrated Security Management", "version": cmp.Or(version, "unknown")},
		"paths":   paths,
		"components": object{
			"schemas":         types,
			"securitySchemes": object{"session": object{"type": "http", "scheme": "bearer", "description": "The token that login returns, or that launch returns where a running launch is needed"}},
			"responses":       object{"Refusal": object{"description": "Refused", "content": content(reflect.TypeFor[api.Error]())}},
			"parameters": object{"CallID": object{
				"name": wire.IDHeader, "in": "header", "schema": object{"type": "string"},
				"description": "A random value. A write repeated with it within an hour is applied once, and answered as before.",
			}},
		},
	}, "", " ")
	return append(document, '\n')
}

// schemas holds the named structs that have been described so far.
type schemas map[string]object

// of describes a type as encoding/json writes it.
func (s schemas) of(t reflect.Type) object {
	switch {
	case t.Kind() == reflect.Pointer:
		return object{"anyOf": []object{s.of(t.Elem()), {"type": "null"}}}
	case t == reflect.TypeFor[time.Time]():
		return object{"type": "string", "format": "date-time"}
	case t.Implements(reflect.TypeFor[json.Marshaler]()):
		return object{} // any JSON
	case t.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return object{"type": "string"}
	}
	switch zero := reflect.Zero(t); {
	case t.Kind() == reflect.String:
		return object{"type": "string"}
	case t.Kind() == reflect.Bool:
		return object{"type": "boolean"}
	case zero.CanInt(), zero.CanUint():
		return object{"type": "integer"}
	case zero.CanFloat():
		return object{"type": "number"}
	case t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		return object{"type": []string{"string", "null"}, "contentEncoding": "base64"}
	case t.Kind() == reflect.Slice, t.Kind() == reflect.Array:
		return object{"type": []string{"array", "null"}, "items": s.of(t.Elem())}
	case t.Kind() == reflect.Map:
		return object{"type": []string{"object", "null"}, "additionalProperties": s.of(t.Elem())}
	case t.Kind() != reflect.Struct:
		return object{}
	case t.Name() == "":
		return object{"type": "object", "properties": s.fields(t, object{})}
	}
	name := schemaName(t)
	if s[name] == nil {
		s[name] = object{"type": "object"} // before its fields, which may lead back to it
		s[name]["properties"] = s.fields(t, object{})
	}
	return object{"$ref": "#/components/schemas/" + name}
}

// fields adds a struct's fields to properties. Its own hide those that it embeds.
func (s schemas) fields(t reflect.Type, properties object) object {
	var embedded []reflect.Type
	for f := range t.Fields() {
		name, _, _ := strings.Cut(f.Tag.Get("json"), ",")
		inner := f.Type
		if inner.Kind() == reflect.Pointer {
			inner = inner.Elem()
		}
		if f.Anonymous && name == "" && inner.Kind() == reflect.Struct {
			embedded = append(embedded, inner)
			continue
		}
		name = cmp.Or(name, f.Name)
		if f.IsExported() && name != "-" && properties[name] == nil {
			properties[name] = s.of(f.Type)
		}
	}
	for _, inner := range embedded {
		s.fields(inner, properties)
	}
	return properties
}

// schemaName turns List[path/to/api.User] into UserList.
func schemaName(t reflect.Type) string {
	name, argument, generic := strings.Cut(strings.TrimSuffix(t.Name(), "]"), "[")
	if !generic {
		return name
	}
	return argument[strings.LastIndexAny(argument, ".]*")+1:] + name
}
