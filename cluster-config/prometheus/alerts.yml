# Alerts on the leader's view of the cluster. Each rule drops the instance label,
# so that an alert goes on across a change of leader. None relies on a node's own
# metrics, since a node may lie. Test with: promtool test rules alerts_test.yml
groups:
  - name: holdfast
    rules:
      - alert: HoldfastDataDamaged
        expr: max by (cluster) (holdfast_health{state="damaged"}) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Some objects are beyond repair. Run "holdfast lost".

      - alert: HoldfastDataUnavailable
        expr: max by (cluster) (holdfast_health{state="unavailable"}) == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Too many nodes are down to read some objects. Run "holdfast status".

      - alert: HoldfastDataAtRisk
        expr: max by (cluster) (holdfast_health{state="at-risk"}) == 1
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: One more failure would lose data. Run "holdfast status".

      - alert: HoldfastDataDegraded
        expr: max by (cluster) (holdfast_health{state="safe"}) == 0
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: Full redundancy has not come back for two hours. Run "holdfast status".

      - alert: HoldfastNoLeader
        expr: max by (cluster) (holdfast_coordinator_is_leader) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No coordinator that Prometheus reaches is the leader. Run "holdfast status".

      - alert: HoldfastCoordinatorsUnreachable
        expr: max by (cluster) (up{job="holdfast-coordinator"}) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Prometheus reaches no coordinator, so no other alert about this cluster can fire.

      - alert: HoldfastMemberDown
        expr: max by (cluster, kind, member) (holdfast_member_up) == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The {{ $labels.kind }} {{ $labels.member }} does not answer the leader.

      - alert: HoldfastNodeSuspect
        expr: max by (cluster, node) (holdfast_standing{standing="suspect"}) == 1
        labels: {severity: info}
        annotations:
          summary: A round found fault with {{ $labels.node }}. Run "holdfast nodes {{ $labels.node }}".

      - alert: HoldfastNodeExcluded
        expr: max by (cluster, node) (holdfast_standing{standing="excluded"}) == 1
        labels: {severity: warning}
        annotations:
          summary: The node {{ $labels.node }} is excluded. Run "holdfast nodes {{ $labels.node }}".

      - alert: HoldfastNodesWrongTogether
        expr: max by (cluster) (holdfast_last_round_groups) > 0
        labels: {severity: critical}
        annotations:
          summary: Several nodes were wrong on the same stripes. Run "holdfast rounds".

      - alert: HoldfastRepairHalted
        expr: max by (cluster) (holdfast_repair_halted) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Many nodes are failing at once, and repair waits for you. Run "holdfast status".

      - alert: HoldfastReclaimHalted
        expr: max by (cluster) (holdfast_reclaim_halted) == 1
        labels: {severity: warning}
        annotations:
          summary: Reclaiming stopped before a mass deletion. Run "holdfast status".

      - alert: HoldfastAuditOverdue
        expr: max by (cluster) (holdfast_audit_overdue) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Some stripe has gone unverified for two periods. Run "holdfast rounds".

      - alert: HoldfastNodeNearlyFull
        expr: max by (cluster, node) (holdfast_claimed_free_bytes / holdfast_claimed_capacity_bytes) < 0.1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The node {{ $labels.node }} has less than a tenth of its space left.

      - alert: HoldfastCatalogNearlyFull
        expr: max by (cluster) (holdfast_catalog_used_ratio) >= 0.9
        labels: {severity: warning}
        annotations:
          summary: The catalog is near catalog.max_size, past which writes are refused.

      # Renewal is due with a third of certificates.lifetime left; keep this below that.
      - alert: HoldfastCertificateExpiring
        expr: max by (cluster, member) (holdfast_certificate_expiry_timestamp_seconds) - time() < 14 * 86400
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The certificate of {{ $labels.member }} expires within 14 days and has not been renewed.

      # With backup.every set, lower this to about twice that.
      - alert: HoldfastBackupOld
        expr: |
          (time() - max by (cluster) (holdfast_last_backup_timestamp_seconds) > 7 * 86400)
          and max by (cluster) (holdfast_objects) > 0
        for: 60m
        labels: {severity: warning}
        annotations:
          summary: The last backup is over a week old, or there is none. Run "holdfast backup FILE".
