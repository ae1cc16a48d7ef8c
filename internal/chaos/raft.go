package chaos

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
)

// failingRaftDisk fails every write of one coordinator. It may exit over that.
func (s *scene) failingRaftDisk(ctx context.Context) error {
	ranked, err := s.ranked(ctx)
	if err != nil {
		return err
	}
	name := ranked[s.random.IntN(2)]
	undo, err := limitWrites(s.cluster.Pid(name), 0)
	if err != nil {
		return err
	}
	s.say("every write fails on %s (the leader is %s) for %.1f s", name, ranked[0], s.hold.Seconds())
	if err := sleep(ctx, s.hold); err != nil {
		return err
	}
	if s.cluster.Pid(name) != 0 {
		_ = undo() // it may be exiting
	}
	// A write that failed just now may yet end it.
	if err := sleep(ctx, s.hold/2); err != nil {
		return err
	}
	_ = s.cluster.Kill(name) // fails if it has exited
	return s.launch(name)
}

// damageRaftLog flips one bit, or one in every 256 bytes, after the two pages at
// the start. A single bit may well lie in a free page.
func (s *scene) damageRaftLog(ctx context.Context) error {
	everywhere := s.random.IntN(3) > 0
	return s.damageRaft(ctx, "raft/log.db", everywhere, func(data []byte) []byte {
		pages := data[2*os.Getpagesize():]
		if !everywhere {
			s.flipBit(pages)
		}
		for at := 0; everywhere && at+256 <= len(pages); at += 256 {
			s.flipBit(pages[at : at+256])
		}
		return data
	})
}

func (s *scene) damageSnapshot(ctx context.Context) error {
	return s.damageRaft(ctx, "raft/snapshots/*/state.bin", true, func(data []byte) []byte {
		if len(data) == 0 || s.random.IntN(3) == 0 {
			return data[:len(data)/2]
		}
		return s.flipBit(data)
	})
}

// damageRaft harms files of a dead coordinator. It must then refuse to start and
// say why, or else come to hold the same catalog as the others. The remedy for a
// refusal is an empty data directory.
func (s *scene) damageRaft(ctx context.Context, pattern string, mustRefuse bool, harm func([]byte) []byte) error {
	ranked, err := s.ranked(ctx)
	if err != nil {
		return err
	}
	name, logged := ranked[s.random.IntN(2)], 0
	err = s.down([]string{name}, func() error {
		log, err := os.ReadFile(s.cluster.LogFile(name))
		logged = len(log)
		return errors.Join(err, s.eachFile(name, pattern, func(path string) error { return rewrite(path, harm) }))
	})
	if err != nil {
		return err
	}
	err = s.await(ctx, recovery, name+" to start or refuse", func(ctx context.Context) error {
		if s.cluster.Pid(name) == 0 {
			return nil
		}
		_, err := s.digest(ctx, name)
		return err
	})
	if err != nil {
		return err
	}
	if s.cluster.Pid(name) != 0 {
		if mustRefuse {
			return recovery.failf("%s started although its %s is damaged", name, pattern)
		}
		s.say("%s starts: the damage is in a part that it does not use", name)
		return s.expectSameCatalog(ctx)
	}
	log, err := os.ReadFile(s.cluster.LogFile(name))
	if err != nil {
		return err
	}
	if said := string(log[logged:]); !strings.Contains(said, filepath.Join(s.dataDir(name), "raft")+" cannot be loaded") {
		first, _, _ := strings.Cut(said, "\n")
		return recovery.failf("with a damaged %s, %s exits without saying so: %s", pattern, name, first)
	}
	s.say("%s refuses to start and says why; it gets an empty data directory", name)
	if err := os.RemoveAll(s.dataDir(name)); err != nil {
		return err
	}
	if err := s.launch(name); err != nil {
		return err
	}
	if err := s.expectSameCatalog(ctx); err != nil {
		return err
	}
	// Until it has its vote back, the loss of another would be one too many.
	return s.await(ctx, recovery, name+" to catch up", func(context.Context) error {
		log, err := os.ReadFile(s.cluster.LogFile(name))
		if err == nil && !strings.Contains(string(log[logged:]), "caught up") {
			err = errors.New("its log does not say that it has")
		}
		return err
	})
}

func (s *scene) expectSameCatalog(ctx context.Context) error {
	return s.await(ctx, recovery, "equal catalogs", s.sameCatalog)
}
