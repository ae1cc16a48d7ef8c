package doctor

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
)

const (
	day = 24 * time.Hour

	expiresSoon = 30 * day
	// maxSkew is above the longest that a ping may take, which blurs a reading.
	maxSkew = 5 * time.Second
	// backupAge is the age at which a backup is old, if no schedule is known.
	backupAge = 7 * day
)

const (
	setClock    = `Turn on time synchronisation there, as with "timedatectl set-ntp true".`
	renewByHand = `Copy it to a coordinator's machine, run "holdfast renew --config COORDINATOR.toml CERT.pem" there, and copy it back. A coordinator renews its own when it starts.`
	letRenew    = "Members are renewed while they and a leader are up, and a client by any command. The certificate's folder must be writable; the logs tell of failures."
	lifetimes   = "Nothing, if certificates.lifetime is meant to be short: renewal comes in its last third. " + letRenew
)

func judgeCertificates(f *facts) (o opinion) {
	switch left := f.certificate.until.Sub(f.now); {
	case left < 0:
		o.add(Problem, renewByHand, "The certificate of %s expired %s ago.", f.who, console.Span(left))
	case f.renewalDue && left < expiresSoon:
		o.add(Problem, letRenew, "The certificate of %s expires in %s, and has not been renewed.", f.who, console.Span(left))
	case f.renewalDue:
		o.add(Warning, letRenew, "The certificate of %s expires in %s, and is due for renewal.", f.who, console.Span(left))
	case left < expiresSoon:
		o.add(Warning, lifetimes, "The certificate of %s expires in %s.", f.who, console.Span(left))
	}

	ends := map[string]time.Time{}
	for _, m := range f.members() {
		ends[m.Name] = m.CertificateExpires
	}
	for _, p := range f.probes {
		if !p.certificate.until.IsZero() {
			ends[p.name] = p.certificate.until
		}
	}
	maps.DeleteFunc(ends, func(name string, end time.Time) bool { return end.IsZero() || name == f.member.Name })
	var expired, expiring []string
	first := f.certificate.until.Sub(f.now)
	for _, name := range slices.SortedFunc(maps.Keys(ends), api.CompareNames) {
		left := ends[name].Sub(f.now)
		if first = min(first, left); left < 0 {
			expired = append(expired, fmt.Sprintf("%s (%s ago)", name, console.Span(left)))
		} else if left < expiresSoon {
			expiring = append(expiring, fmt.Sprintf("%s (in %s)", name, console.Span(left)))
		}
	}
	if expired != nil {
		o.add(Problem, renewByHand, "Members' certificates have expired: %s.", listed(expired))
	}
	if expiring != nil {
		o.add(Warning, lifetimes, "Members' certificates expire soon: %s.", listed(expiring))
	}
	o.seen = fmt.Sprintf("%d seen, and none expires for %s", len(ends)+1, console.Span(first))
	return o
}

// ownSkew is the least by which our clock must be ahead of that of a view.
func ownSkew(v view) time.Duration {
	return max(v.asked.Sub(v.Time), 0) + min(v.answered.Sub(v.Time), 0)
}

// judgeClocks takes the median for the right time, so that one wrong clock is
// named even if it is the one that the others were read against.
func judgeClocks(f *facts) (o opinion) {
	future := func(whose string, v validity) {
		if early := v.from.Sub(f.now); early > 0 && !f.now.Before(f.validFrom) {
			o.add(Warning, "If the clocks are right now, give it the right dates. "+renewByHand,
				"The certificate of %s is dated %s from now. It works, but this machine's clock is behind, or its issuer's was ahead.", whose, console.Span(early))
		}
	}
	if early := f.validFrom.Sub(f.now); early > 0 {
		o.add(Problem, setClock, "The cluster's certificates are not valid for another %s, so this machine's clock is behind, or the founder's was ahead.", console.Span(early))
	}
	future(f.who.String(), f.certificate)
	for _, p := range f.probes {
		if p.name != f.member.Name {
			future(p.name, p.certificate)
		}
	}
	if o.skipped = f.blind(); o.skipped != "" {
		return o
	}
	names, skews := []string{"this machine"}, []time.Duration{ownSkew(f.views[0])}
	for _, m := range f.members() {
		if m.State == api.Alive {
			// A node may claim any time at all.
			const century = 100 * 365 * 86400
			names, skews = append(names, m.Name), append(skews, time.Duration(max(-century, min(m.ClockSkew, century))*float64(time.Second)))
		}
	}
	// Our own clock breaks no tie: with two, the cluster's is taken as right.
	voters := slices.Clone(skews)
	if len(voters)%2 == 0 {
		voters = voters[1:]
	}
	slices.Sort(voters)
	median := voters[len(voters)/2]
	var wrong []string
	for i, skew := range skews {
		if off := skew - median; off > maxSkew {
			wrong = append(wrong, fmt.Sprintf("%s is %s ahead", names[i], console.Span(off)))
		} else if off < -maxSkew {
			wrong = append(wrong, fmt.Sprintf("%s is %s behind", names[i], console.Span(off)))
		}
	}
	if wrong != nil {
		o.add(Problem, setClock, "Some clocks differ from the rest: %s.", listed(wrong))
	}
	o.seen = fmt.Sprintf("%s within %.0f s of their median", console.Count(len(skews), "clock"), maxSkew.Seconds())
	return o
}

func judgeBackup(f *facts) (o opinion) {
	last, now, every := f.backupFile, f.now, f.backupEvery
	if f.blind() == "" {
		s := f.views[0]
		last, now, every = s.LastBackup, s.Time, time.Duration(s.BackupEvery*float64(time.Second))
	} else if last.IsZero() {
		return opinion{skipped: f.blind()}
	}
	limit, remedy := backupAge, `Run "holdfast backup FILE", and set backup.every and backup.dir on the coordinators.`
	if every > 0 {
		limit, remedy = 2*every+2*time.Second, `Run "holdfast backup FILE" now. The leader's log says why the scheduled ones fail.`
	}
	switch age := now.Sub(last); {
	case last.IsZero() && f.views[0].Objects == 0:
		o.seen = "nothing is stored yet"
	case last.IsZero():
		o.add(Problem, remedy, "There is no backup. If every coordinator is lost, so is all the data.")
	case age > limit && f.blind() != "":
		o.add(Warning, `Another coordinator may have a newer one; "holdfast status" tells. If not, run "holdfast backup FILE".`,
			"The newest backup in backup.dir is %s old.", console.Span(age))
	case age > limit:
		o.add(Problem, remedy, "The last backup is %s old. If every coordinator is lost, so is all that was written since.", console.Span(age))
	default:
		o.seen = "the last is " + console.Span(age) + " old"
	}
	return o
}
