package doctor

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/configfile"
	"github.com/holdfast/holdfast/internal/datadir"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/scaffold"
)

// setup is a config of any kind, with its credential loaded.
type setup struct {
	id      *identity.Identity
	secrets []string

	coordinators []string             // a client's
	member       clusterconfig.Member // a coordinator's or a node's
	keys         *identity.Keys       // a coordinator's
	backup       clusterconfig.Backup // a coordinator's
}

func load(path string) (*setup, error) {
	file, err := configfile.Read(path)
	if err != nil {
		return nil, err
	}
	// One that does not show its kind is told by which its certificate fits.
	kinds := []identity.Kind{identity.Node, identity.Coordinator}
	if kind, _ := scaffold.KindOf(file); kind != "" {
		kinds = []identity.Kind{kind}
	}
	var first error
	for _, kind := range kinds {
		s, err := loadAs(kind, path)
		if err == nil {
			s.secrets = append(s.secrets, otherSecrets(kind, path, file)...)
			return s, nil
		}
		first = cmp.Or(first, err)
	}
	return nil, first
}

func loadAs(kind identity.Kind, path string) (s *setup, err error) {
	s = new(setup)
	var files clusterconfig.TLS
	switch kind {
	case identity.Client:
		var cfg clusterconfig.Client
		cfg, err = clusterconfig.LoadClient(path)
		files, s.coordinators = cfg.TLS, cfg.Coordinators
	case identity.Node:
		var cfg clusterconfig.Node
		cfg, err = clusterconfig.LoadNode(path)
		files, s.member = cfg.TLS, cfg.Member
	case identity.Coordinator:
		var cfg clusterconfig.Coordinator
		if cfg, err = clusterconfig.LoadCoordinator(path); err == nil {
			s.keys, err = identity.LoadKeys(cfg.Keys)
		}
		files, s.member, s.backup, s.secrets = cfg.TLS, cfg.Member, cfg.Backup, []string{cfg.Keys}
	}
	if err == nil {
		s.id, err = identity.Load(files.CA, files.Cert, files.Key)
	}
	if err != nil {
		return nil, err
	}
	s.secrets = append(s.secrets, files.Key)
	switch who := s.id.Principal(); {
	case who.Kind != kind || kind != identity.Client && who.Name != s.member.Name:
		return nil, fmt.Errorf("%s is the certificate of %s, but the config is that of %s", files.Cert, who, strings.TrimSpace(string(kind)+" "+s.member.Name))
	case s.keys != nil && s.keys.Cluster != who.Cluster:
		return nil, fmt.Errorf("%s is of cluster %s, but %s is of cluster %s", s.secrets[0], s.keys.Cluster, files.Cert, who.Cluster)
	}
	return s, nil
}

// otherSecrets gives the paths that a loaded config does not: the gossip key's,
// and that of a recovery key that still lies where init put it.
func otherSecrets(kind identity.Kind, config string, file *configfile.File) []string {
	paths := []string{scaffold.RecoveryKeyFile}
	if kind != identity.Client {
		gossip, _ := file.Lookup("gossip.key")
		paths = []string{cmp.Or(gossip, scaffold.NewConfig(kind).GossipKey), filepath.Join("..", scaffold.RecoveryKeyFile)}
	}
	for i := range paths {
		paths[i], _ = scaffold.Resolve(config, paths[i]) // it did not fail in loading
	}
	return paths
}

func (s *setup) readFiles(f *facts) {
	cert := s.id.Certificate()
	f.now, f.who, f.member, f.backupEvery = time.Now(), s.id.Principal(), s.member, s.backup.Every
	f.validFrom, f.certificate, f.renewalDue = s.id.ValidFrom(), validity{cert.NotBefore, cert.NotAfter}, identity.RenewalDue(cert, f.now)
	for _, path := range slices.Compact(slices.Sorted(slices.Values(s.secrets))) {
		if info, err := os.Stat(path); err == nil && runtime.GOOS != "windows" {
			f.secrets = append(f.secrets, secret{path, info.Mode().Perm()})
		}
	}
	if s.member.Data != "" {
		f.dataErr = datadir.Inspect(s.member.Data, f.who)
	}
	if s.backup.Dir == "" {
		return
	}
	entries, _ := os.ReadDir(s.backup.Dir) // only a coordinator that has led has one
	for _, e := range entries {
		ours := strings.Contains(e.Name(), f.who.Cluster) && filepath.Ext(e.Name()) == ".backup"
		if info, err := e.Info(); ours && err == nil && info.ModTime().After(f.backupFile) {
			f.backupFile = info.ModTime()
		}
	}
}
