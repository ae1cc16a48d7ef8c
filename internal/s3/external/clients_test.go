//go:build external

package external

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestClients(t *testing.T) {
	s := newStage(t)
	run := func(name string, script func(stage)) {
		t.Run(name, func(t *testing.T) {
			s := s
			s.T = t
			script(s)
		})
	}
	run("aws", func(s stage) { aws(s, "aws", s.plain) })
	run("aws over TLS", func(s stage) { aws(s, "aws-tls", s.secure) })
	run("rclone", rclone)
	run("s3cmd", s3cmd)
	run("restic", restic)
}

func aws(s stage, bucket, endpoint string) {
	// A retry would hide a request that hung or failed.
	aws, url := s.tool(endpoint, []string{"AWS_RETRY_MODE=standard", "AWS_MAX_ATTEMPTS=1"}, "aws", "--endpoint-url", endpoint, "--ca-bundle", s.cert), "s3://"+bucket
	aws("s3", "mb", url)
	aws("s3", "sync", s.source, url+"/one")
	if again := aws("s3", "sync", "--size-only", s.source, url+"/one"); again != "" {
		s.Fatalf("a second sync had work to do:\n%s", again)
	}
	s.harm(bucket)
	aws("s3", "sync", url+"/one", url+"/two")
	back := s.TempDir()
	aws("s3", "sync", "--page-size", "7", url+"/two", back)
	s.sameAsSource(back)

	native := s.TempDir()
	s.holdfast("get", "-r", bucket+"/one", native)
	s.sameAsSource(native)
	s.holdfast("put", "-r", s.source, bucket+"/native")
	back = s.TempDir()
	aws("s3", "sync", url+"/native", back)
	s.sameAsSource(back)

	aws("s3", "rm", "--recursive", url+"/two")
	if left := aws("s3", "ls", url); strings.Contains(left, "two") || !strings.Contains(left, "one/") {
		s.Fatalf("after removing two/:\n%s", left)
	}
}

func rclone(s stage) {
	rclone := s.tool(s.plain, []string{
		"RCLONE_CONFIG_HF_TYPE=s3", "RCLONE_CONFIG_HF_PROVIDER=Other", "RCLONE_CONFIG_HF_ENDPOINT=" + s.plain,
		"RCLONE_CONFIG_HF_ACCESS_KEY_ID=" + s.key.AccessKey, "RCLONE_CONFIG_HF_SECRET_ACCESS_KEY=" + s.key.SecretKey,
	}, "rclone", "--retries=1", "--low-level-retries=1", "--s3-upload-cutoff=8M")
	s.write("passing", 10)
	rclone("sync", s.source, "hf:rclone/one")
	s.harm("rclone")
	s.check(os.Remove(filepath.Join(s.source, "passing")))
	s.write("dir/medium", 1600_000)
	rclone("sync", s.source, "hf:rclone/one")
	rclone("check", s.source, "hf:rclone/one")
	rclone("check", "--download", s.source, "hf:rclone/one")
	rclone("move", "hf:rclone/one/dir", "hf:rclone/moved")
	rclone("check", filepath.Join(s.source, "dir"), "hf:rclone/moved")

	// rclone must not take the ETags of native puts for MD5s.
	s.holdfast("put", "-r", s.source, "rclone/native")
	rclone("check", s.source, "hf:rclone/native")
	back := s.TempDir()
	rclone("sync", "hf:rclone/native", back)
	s.sameAsSource(back)
}

func s3cmd(s stage) {
	config, host := filepath.Join(s.home, "s3cfg"), strings.TrimPrefix(s.plain, "http://")
	s.check(os.WriteFile(config, fmt.Appendf(nil, `[default]
access_key = %s
secret_key = %s
host_base = %[3]s
host_bucket = %[3]s
cloudfront_host = %[3]s
simpledb_host = %[3]s
website_endpoint = http://%[3]s/
use_https = False
`, s.key.AccessKey, s.key.SecretKey, host), 0o600))
	s3cmd := s.tool(s.plain, nil, "s3cmd", "--config", config, "--stop-on-error")
	s3cmd("mb", "s3://s3cmd")
	s3cmd("sync", s.source+"/", "s3://s3cmd/one/")
	s.harm("s3cmd")
	s3cmd("cp", "--recursive", "s3://s3cmd/one/", "s3://s3cmd/two/")
	back := s.TempDir()
	s3cmd("sync", "s3://s3cmd/two/", back+"/")
	s.sameAsSource(back)
	if info := s3cmd("info", "s3://s3cmd/one/empty"); !strings.Contains(info, "d41d8cd98f00b204e9800998ecf8427e") {
		s.Fatalf("no MD5 in:\n%s", info)
	}
	s3cmd("del", "--recursive", "s3://s3cmd/two/")
	if left := s3cmd("ls", "s3://s3cmd"); strings.Contains(left, "two") || !strings.Contains(left, "one/") {
		s.Fatalf("after removing two/:\n%s", left)
	}
}

func restic(s stage) {
	restic := s.tool(s.plain, []string{"RESTIC_REPOSITORY=s3:" + s.plain + "/restic", "RESTIC_PASSWORD=test"}, "restic", "--no-cache")
	restic("init")
	s.write("passing", 3<<20)
	restic("backup", s.source)
	s.check(os.Remove(filepath.Join(s.source, "passing")))
	s.harm("restic")
	restic("check", "--read-data")
	s.write("new", 2<<20)
	restic("backup", s.source)
	restic("forget", "--keep-last", "1")
	restic("prune", "--max-unused", "0")
	restic("check", "--read-data")
	back := s.TempDir()
	restic("restore", "latest", "--target", back)
	s.sameAsSource(filepath.Join(back, s.source))
}
