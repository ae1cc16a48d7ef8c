package api

import (
	"regexp"
	"strings"
)

var bucketName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,62}$`)

// CheckBucket refuses a string that cannot name a bucket.
func CheckBucket(name string) error {
	if !bucketName.MatchString(name) {
		return Invalid.Errorf("bucket name %.80q: expected 1 to 63 letters, digits, '.', '_' or '-', starting with a letter or digit", name)
	}
	return nil
}

// CheckName refuses a string that is not BUCKET/KEY.
func CheckName(name string) error {
	if _, key, _ := strings.Cut(name, "/"); key == "" {
		return Invalid.Errorf("%.80q names no object: expected BUCKET/KEY", name)
	}
	return CheckPrefix(name)
}

// CheckPrefix refuses a string that is not BUCKET[/PREFIX].
func CheckPrefix(prefix string) error {
	bucket, key, _ := strings.Cut(prefix, "/")
	if err := CheckBucket(bucket); err != nil {
		return err
	}
	return checkText("key", key, MaxKey)
}

// BucketOf returns the bucket of an object's name or of a prefix.
func BucketOf(name string) string {
	bucket, _, _ := strings.Cut(name, "/")
	return bucket
}

// Covers reports whether name is prefix or lies below it, at a '/' boundary.
// The empty prefix covers everything.
func Covers(prefix, name string) bool {
	rest, ok := strings.CutPrefix(name, prefix)
	return ok && (prefix == "" || rest == "" || rest[0] == '/' || strings.HasSuffix(prefix, "/"))
}
