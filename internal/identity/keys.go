package identity

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/holdfast/holdfast/internal/formats"
	"github.com/holdfast/holdfast/internal/textfile"
)

const (
	// KeySize is the length in bytes of the master key and of the gossip key.
	KeySize = 32

	keysMagic  = "holdfast-keys"
	keysFormat = formats.Keys
	keysHeader = "# The secrets of a holdfast cluster. Whoever has this file can read every object\n" +
		"# and pass for any member. Without it, no object can be read. Do not edit it.\n"
)

// Keys is all the secrets of a cluster. Only coordinators hold it.
type Keys struct {
	Cluster        string // the cluster's id
	Master, Gossip []byte
	// Epoch goes into the certificates of coordinators. A restore raises it.
	Epoch uint32

	ca       *x509.Certificate
	caKey    *ecdsa.PrivateKey
	caKeyDER []byte
}

// String names the cluster, so that formatting the keys by mistake shows no secret.
func (k *Keys) String() string { return "the keys of cluster " + k.Cluster }

// NewKeys makes the secrets of a new cluster.
func NewKeys() (*Keys, error) {
	k := &Keys{Cluster: hex.EncodeToString(random(16)), Master: random(KeySize), Gossip: random(KeySize)}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	keyDER, err := x509.MarshalECPrivateKey(key)
	if err != nil {
		return nil, err
	}
	now := time.Now()
	template := &x509.Certificate{
		Subject:               pkix.Name{Organization: []string{"holdfast"}, CommonName: "holdfast CA", SerialNumber: k.Cluster},
		NotBefore:             now.Add(-backdate),
		NotAfter:              now.AddDate(100, 0, 0),
		KeyUsage:              x509.KeyUsageCertSign,
		BasicConstraintsValid: true,
		IsCA:                  true,
		MaxPathLenZero:        true,
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, err
	}
	if err := k.setCA(der, keyDER); err != nil {
		return nil, err
	}
	return k, nil
}

func random(n int) []byte {
	b := make([]byte, n)
	rand.Read(b)
	return b
}

func (k *Keys) setCA(cert, key []byte) (err error) {
	if k.ca, err = x509.ParseCertificate(cert); err != nil {
		return fmt.Errorf("ca-certificate: %w", err)
	}
	if k.caKey, err = x509.ParseECPrivateKey(key); err != nil {
		return fmt.Errorf("ca-key: %w", err)
	}
	if !k.caKey.PublicKey.Equal(k.ca.PublicKey) || k.ca.Subject.SerialNumber != k.Cluster {
		return errors.New("cluster, ca-certificate and ca-key do not belong together")
	}
	k.caKeyDER = key
	return nil
}

// Encode returns the keys as a text file: lines of a name and a value, and last
// the SHA-256 of those lines. Comments and blank lines are not summed.
func (k *Keys) Encode() []byte {
	b64 := base64.StdEncoding.EncodeToString
	body := fmt.Sprintf("%s %d\ncluster %s\nmaster %s\ngossip %s\nca-certificate %s\nca-key %s\n",
		keysMagic, keysFormat, k.Cluster, b64(k.Master), b64(k.Gossip), b64(k.ca.Raw), b64(k.caKeyDER))
	if k.Epoch != 0 {
		body += fmt.Sprintf("epoch %d\n", k.Epoch)
	}
	return []byte(keysHeader + body + checksumLine(body))
}

func checksumLine(body string) string {
	return fmt.Sprintf("sha256 %x\n", sha256.Sum256([]byte(body)))
}

// LoadKeys reads a file that holds what Encode returned.
func LoadKeys(path string) (*Keys, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	k, err := ParseKeys(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return k, nil
}

// ParseKeys is the inverse of Encode. Its errors quote nothing secret.
func ParseKeys(data []byte) (*Keys, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	var lines []string
	values := map[string]string{}
	for line := range strings.Lines(string(text)) {
		if words := strings.Fields(line); len(words) > 0 && !strings.HasPrefix(words[0], "#") {
			lines = append(lines, strings.Join(words, " ")+"\n")
			values[words[0]] = words[len(words)-1]
		}
	}
	format, err := strconv.Atoi(values[keysMagic])
	if err != nil {
		return nil, fmt.Errorf("not a holdfast keys file: it lacks the line \"%s %d\"", keysMagic, keysFormat)
	}
	if format != keysFormat {
		return nil, fmt.Errorf("keys file format %d, and this holdfast reads format %d; upgrade holdfast", format, keysFormat)
	}
	if last := len(lines) - 1; lines[last] != checksumLine(strings.Join(lines[:last], "")) {
		return nil, errors.New("the keys are damaged: their checksum does not match; copy the file from another coordinator")
	}
	raw := map[string][]byte{}
	for _, name := range []string{"master", "gossip", "ca-certificate", "ca-key"} {
		if raw[name], err = base64.StdEncoding.DecodeString(values[name]); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	k := &Keys{Cluster: values["cluster"], Master: raw["master"], Gossip: raw["gossip"]}
	if k.Epoch, err = parseEpoch(values["epoch"]); err != nil {
		return nil, err
	}
	if len(k.Master) != KeySize || len(k.Gossip) != KeySize {
		return nil, fmt.Errorf("expected master and gossip keys of %d bytes", KeySize)
	}
	if err := k.setCA(raw["ca-certificate"], raw["ca-key"]); err != nil {
		return nil, err
	}
	return k, nil
}
