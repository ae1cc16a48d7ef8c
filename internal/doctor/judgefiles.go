package doctor

import (
	"errors"
	"io/fs"

	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/datadir"
	"github.com/holdfast/holdfast/internal/identity"
)

const asItsUser = "Run doctor as the user that runs holdfast here. If you did, give that user the file."

func judgeConfig(f *facts) (o opinion) {
	switch {
	case errors.Is(f.unusable, fs.ErrPermission):
		o.add(Problem, asItsUser, "The config does not load: %v.", f.unusable)
	case f.unusable != nil:
		o.add(Problem, "Correct the file that is named, or copy it again from the folder that holdfast wrote for this member or client.",
			"The config does not load: %v.", f.unusable)
	case errors.Is(f.dataErr, fs.ErrPermission):
		o.add(Problem, asItsUser, "The data directory cannot be read: %v.", f.dataErr)
	case errors.Is(f.dataErr, datadir.ErrUnmarked) && f.who.Kind == identity.Coordinator:
		o.add(Warning, "Mount its disk, or correct data in the config. If the disk is new, just start "+f.who.Name+".",
			"The data directory %s is missing or empty, so %s will need the catalog from the other coordinators.", f.member.Data, f.who.Name)
	case errors.Is(f.dataErr, datadir.ErrUnmarked):
		o.add(Problem, "Mount its disk, or correct data in the config. Only if the disk is new, start "+f.who.Name+" once with --new-disk.",
			"The data directory %s is missing or empty.", f.member.Data)
	case f.dataErr != nil:
		o.add(Problem, "Mount the right disk, or correct data in the config.", "%s would not start: %v", f.who.Name, f.dataErr)
	}
	o.seen = "it loads, and its credential fits it"
	return o
}

func judgeKeys(f *facts) (o opinion) {
	if len(f.secrets) == 0 {
		return opinion{skipped: "this system has no Unix file modes"}
	}
	for _, s := range f.secrets {
		chmod := "Run: chmod 600 " + console.Quote(s.path)
		switch {
		case s.mode&0o004 != 0:
			o.add(Problem, chmod, "Every user of this machine may read %s (mode %04o).", s.path, s.mode)
		case s.mode&0o022 != 0:
			o.add(Problem, chmod, "Other users may change %s (mode %04o).", s.path, s.mode)
		case s.mode&0o040 != 0: // as when root owns it for a service's group
			o.add(Warning, chmod, "The users in its group may read %s (mode %04o).", s.path, s.mode)
		}
	}
	o.seen = console.Count(len(f.secrets), "file") + " that only the owner may read"
	return o
}
