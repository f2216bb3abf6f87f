package main

import (
	"bytes"
	"cmp"
	_ "embed"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// overview holds the sections of icp(1) that no command's help has.
//
//go:embed overview.roff
var overview string

// manPages returns a page for cmd and for each command below it, from their help.
func manPages(cmd *cobra.Command, version string, date time.Time) tree {
	var p page
	p.macro(`TH "%s" 1 %s "icp %s" "Integrated Control Panel"`, escape(strings.ToUpper(pageName(cmd))), date.Format(time.DateOnly), version)
	p.macro("nh")
	p.macro("ad l")
	p.macro("SH NAME")
	p.text(pageName(cmd) + " - " + cmd.Short)
	p.synopsis(cmd)
	p.macro("SH DESCRIPTION")
	p.prose(cmp.Or(cmd.Long, cmd.Short+"."))
	p.commands(cmd)
	p.options(cmd)
	if cmd.Example != "" {
		p.macro("SH EXAMPLES")
		p.prose(cmd.Example)
	}
	if !cmd.HasParent() {
		p.WriteString(overview)
	} else {
		p.macro("SH SEE ALSO")
		for above := cmd.Parent(); above.HasParent(); above = above.Parent() {
			p.macro("BR %s (1),", escape(pageName(above)))
		}
		p.macro("BR icp (1)")
		p.text("for the options that every command takes, and the exit statuses.")
	}
	pages := tree{pageName(cmd) + ".1": p.Bytes()}
	for _, below := range visibleCommands(cmd) {
		pages = merge(pages, manPages(below, version, date))
	}
	return pages
}

func pageName(cmd *cobra.Command) string { return strings.ReplaceAll(cmd.CommandPath(), " ", "-") }

func visibleCommands(cmd *cobra.Command) []*cobra.Command {
	return slices.DeleteFunc(slices.Clone(cmd.Commands()), func(below *cobra.Command) bool { return !below.IsAvailableCommand() })
}

// A page is roff, with the macros of man(7).
type page struct{ bytes.Buffer }

func (p *page) macro(format string, args ...any) { fmt.Fprintf(p, "."+format+"\n", args...) }

// text writes a line that stays text, even if it begins as a macro would.
func (p *page) text(line string) { p.WriteString(`\&` + escape(line) + "\n") }

// escape keeps roff from reading backslashes, and from prettifying what users copy into a shell.
func escape(text string) string {
	return strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "`", `\(ga`, `"`, `\(dq`, "~", `\(ti`, "^", `\(ha`).Replace(text)
}

// prose refills paragraphs, and leaves indented lines as they are.
func (p *page) prose(text string) {
	verbatim := false
	for line := range strings.SplitSeq(strings.Trim(text, "\n"), "\n") {
		switch indented := strings.TrimLeft(line, " \t") != line; {
		case line == "":
			p.macro("PP")
			continue
		case indented && !verbatim:
			verbatim = true
			p.macro("nf")
		case !indented && verbatim:
			verbatim = false
			p.macro("fi")
		}
		p.text(line)
	}
	if verbatim {
		p.macro("fi")
	}
}

func (p *page) synopsis(cmd *cobra.Command) {
	p.macro("SH SYNOPSIS")
	p.macro(`B "%s"`, escape(cmd.CommandPath()))
	p.text("[OPTIONS]" + strings.TrimPrefix(cmd.Use, cmd.Name()))
	if cmd.HasAvailableSubCommands() {
		p.text("[COMMAND]")
	}
}

func (p *page) commands(cmd *cobra.Command) {
	group := ""
	for i, below := range visibleCommands(cmd) {
		if i == 0 {
			p.macro("SH COMMANDS")
		}
		if below.GroupID != group {
			group = below.GroupID
			p.macro("SS %s", escape(cmp.Or(group, "Others")))
		}
		p.macro("TP")
		p.macro("BR %s (1)", escape(pageName(below)))
		p.text(below.Short)
	}
}

func (p *page) options(cmd *cobra.Command) {
	var flags []*pflag.Flag
	collect := func(flag *pflag.Flag) {
		if global := cmd.Root().PersistentFlags().Lookup(flag.Name) == flag; !flag.Hidden && (!global || !cmd.HasParent()) {
			flags = append(flags, flag)
		}
	}
	cmd.LocalFlags().VisitAll(collect)
	cmd.InheritedFlags().VisitAll(collect)
	for i, flag := range flags {
		if i == 0 {
			p.macro("SH OPTIONS")
		}
		value, usage := pflag.UnquoteUsage(flag)
		if !slices.Contains([]string{"", "false", "0", "0s", "[]"}, flag.DefValue) {
			usage += " (default: " + flag.DefValue + ")"
		}
		name := "--" + flag.Name
		if flag.Shorthand != "" {
			name = "-" + flag.Shorthand + ", " + name
		}
		p.macro("TP")
		p.macro(`BI "%s" " %s"`, escape(name), escape(value))
		p.text(usage)
	}
}
