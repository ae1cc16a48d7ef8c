# In most tests the fault begins at minute 10, and the alert must fire once its
# delay has passed, and not a minute sooner.
rule_files:
  - alerts.yml
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - series: holdfast_health{cluster="main",instance="c1",state="damaged"}
        values: 0x9 1x2
    alert_rule_test:
      - {alertname: HoldfastDataDamaged, eval_time: 10m}
      - alertname: HoldfastDataDamaged
        eval_time: 11m
        exp_alerts:
          - exp_labels: {cluster: main, severity: critical}
            exp_annotations:
              summary: Some objects are beyond repair. Run "holdfast lost".

  - interval: 1m
    input_series:
      - series: holdfast_health{cluster="main",instance="c1",state="unavailable"}
        values: 0x9 1x3
    alert_rule_test:
      - {alertname: HoldfastDataUnavailable, eval_time: 11m}
      - alertname: HoldfastDataUnavailable
        eval_time: 12m
        exp_alerts:
          - exp_labels: {cluster: main, severity: critical}
            exp_annotations:
              summary: Too many nodes are down to read some objects. Run "holdfast status".

  - interval: 1m
    input_series:
      - series: holdfast_health{cluster="main",instance="c1",state="at-risk"}
        values: 0x9 1x11
    alert_rule_test:
      - {alertname: HoldfastDataAtRisk, eval_time: 19m}
      - alertname: HoldfastDataAtRisk
        eval_time: 20m
        exp_alerts:
          - exp_labels: {cluster: main, severity: critical}
            exp_annotations:
              summary: One more failure would lose data. Run "holdfast status".

  - interval: 1m
    input_series:
      - series: holdfast_health{cluster="main",instance="c1",state="safe"}
        values: 1x9 0x121
    alert_rule_test:
      - {alertname: HoldfastDataDegraded, eval_time: 129m}
      - alertname: HoldfastDataDegraded
        eval_time: 130m
        exp_alerts:
          - exp_labels: {cluster: main, severity: warning}
            exp_annotations:
              summary: Full redundancy has not come back for two hours. Run "holdfast status".

  - interval: 1m
    input_series:
      - series: holdfast_coordinator_is_leader{cluster="main",instance="c1"}
        values: 1x9 0x3
      - series: holdfast_coordinator_is_leader{cluster="main",instance="c2"}
        values: 0x15
      - series: holdfast_coordinator_is_leader{cluster="other",instance="c9"}
        values: 1x15
    alert_rule_test:
      - {alertname: HoldfastNoLeader, eval_time: 11m}
      - alertname: HoldfastNoLeader
        eval_time: 12m
        exp_alerts:
          - exp_labels: {cluster: main, severity: critical}
            exp_annotations:
              summary: No coordinator that Prometheus reaches is the leader. Run "holdfast status".

  - interval: 1m
    input_series:
      - series: up{cluster="main",instance="c1",job="holdfast-coordinator"}
        values: 1x9 0x3
      - series: up{cluster="main",instance="c2",job="holdfast-coordinator"}
        values: 0x15
      - series: up{cluster="other",instance="c9",job="holdfast-coordinator"}
        values: 1x15
    alert_rule_test:
      - {alertname: HoldfastCoordinatorsUnreachable, eval_time: 11m}
      - alertname: HoldfastCoordinatorsUnreachable
        eval_time: 12m
        exp_alerts:
          - exp_labels: {cluster: main, severity: critical}
            exp_annotations:
              summary: Prometheus reaches no coordinator, so no other alert about this cluster can fire.

  - interval: 1m
    input_series:
      - series: holdfast_member_up{cluster="main",instance="c1",kind="node",member="n3"}
        values: 1x9 0x11
    alert_rule_test:
      - {alertname: HoldfastMemberDown, eval_time: 19m}
      - alertname: HoldfastMemberDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: {cluster: main, kind: node, member: n3, severity: warning}
            exp_annotations:
              summary: The node n3 does not answer the leader.

  - interval: 1m
    input_series:
      - series: holdfast_standing{cluster="main",instance="c1",node="n3",standing="suspect"}
        values: 0x9 1x1
    alert_rule_test:
      - {alertname: HoldfastNodeSuspect, eval_time: 9m}
      - alertname: HoldfastNodeSuspect
        eval_time: 10m
        exp_alerts:
          - exp_labels: {cluster: main, node: n3, severity: info}
            exp_annotations:
              summary: A round found fault with n3. Run "holdfast nodes n3".

  - interval: 1m
    input_series:
      - series: holdfast_standing{cluster="main",instance="c1",node="n3",standing="excluded"}
        values: 0x9 1x1
    alert_rule_test:
      - {alertname: HoldfastNodeExcluded, eval_time: 9m}
      - alertname: HoldfastNodeExcluded
        eval_time: 10m
        exp_alerts:
          - exp_labels: {cluster: main, node: n3, severity: warning}
            exp_annotations:
              summary: The node n3 is excluded. Run "holdfast nodes n3".

  - interval: 1m
    input_series:
      - series: holdfast_last_round_groups{cluster="main",instance="c1"}
        values: 0x9 1x1
    alert_rule_test:
      - {alertname: HoldfastNodesWrongTogether, eval_time: 9m}
      - alertname: HoldfastNodesWrongTogether
        eval_time: 10m
        exp_alerts:
          - exp_labels: {cluster: main, severity: critical}
            exp_annotations:
              summary: Several nodes were wrong on the same stripes. Run "holdfast rounds".

  - interval: 1m
    input_series:
      - series: holdfast_repair_halted{cluster="main",instance="c1"}
        values: 0x9 1x6
    alert_rule_test:
      - {alertname: HoldfastRepairHalted, eval_time: 14m}
      - alertname: HoldfastRepairHalted
        eval_time: 15m
        exp_alerts:
          - exp_labels: {cluster: main, severity: critical}
            exp_annotations:
              summary: Many nodes are failing at once, and repair waits for you. Run "holdfast status".

  - interval: 1m
    input_series:
      - series: holdfast_reclaim_halted{cluster="main",instance="c1"}
        values: 0x9 1x1
    alert_rule_test:
      - {alertname: HoldfastReclaimHalted, eval_time: 9m}
      - alertname: HoldfastReclaimHalted
        eval_time: 10m
        exp_alerts:
          - exp_labels: {cluster: main, severity: warning}
            exp_annotations:
              summary: Reclaiming stopped before a mass deletion. Run "holdfast status".

  - interval: 1m
    input_series:
      - series: holdfast_audit_overdue{cluster="main",instance="c1"}
        values: 0x9 1x16
    alert_rule_test:
      - {alertname: HoldfastAuditOverdue, eval_time: 24m}
      - alertname: HoldfastAuditOverdue
        eval_time: 25m
        exp_alerts:
          - exp_labels: {cluster: main, severity: warning}
            exp_annotations:
              summary: Some stripe has gone unverified for two periods. Run "holdfast rounds".

  - interval: 1m
    input_series:
      - series: holdfast_claimed_free_bytes{cluster="main",instance="c1",node="n3"}
        values: 10x9 9x16
      - series: holdfast_claimed_capacity_bytes{cluster="main",instance="c1",node="n3"}
        values: 100x9 100x16
    alert_rule_test:
      - {alertname: HoldfastNodeNearlyFull, eval_time: 24m}
      - alertname: HoldfastNodeNearlyFull
        eval_time: 25m
        exp_alerts:
          - exp_labels: {cluster: main, node: n3, severity: warning}
            exp_annotations:
              summary: The node n3 has less than a tenth of its space left.

  - interval: 1m
    input_series:
      - series: holdfast_catalog_used_ratio{cluster="main",instance="c1"}
        values: 0.89x9 0.9x1
    alert_rule_test:
      - {alertname: HoldfastCatalogNearlyFull, eval_time: 9m}
      - alertname: HoldfastCatalogNearlyFull
        eval_time: 10m
        exp_alerts:
          - exp_labels: {cluster: main, severity: warning}
            exp_annotations:
              summary: The catalog is near catalog.max_size, past which writes are refused.

  - interval: 1m
    input_series:
      - series: holdfast_certificate_expiry_timestamp_seconds{cluster="main",instance="c1",kind="node",member="n3"}
        values: 1296000x9 1123200x16
    alert_rule_test:
      - {alertname: HoldfastCertificateExpiring, eval_time: 24m}
      - alertname: HoldfastCertificateExpiring
        eval_time: 25m
        exp_alerts:
          - exp_labels: {cluster: main, member: n3, severity: warning}
            exp_annotations:
              summary: The certificate of n3 expires within 14 days and has not been renewed.

  - name: the clock starts a week after the backup, and an empty cluster needs none
    interval: 1m
    input_series:
      - series: holdfast_last_backup_timestamp_seconds{cluster="main",instance="c1"}
        values: -604230x80
      - series: holdfast_objects{cluster="main",instance="c1"}
        values: 1x80
      - series: holdfast_last_backup_timestamp_seconds{cluster="other",instance="c9"}
        values: -604230x80
      - series: holdfast_objects{cluster="other",instance="c9"}
        values: 0x80
    alert_rule_test:
      - {alertname: HoldfastBackupOld, eval_time: 69m}
      - alertname: HoldfastBackupOld
        eval_time: 70m
        exp_alerts:
          - exp_labels: {cluster: main, severity: warning}
            exp_annotations:
              summary: The last backup is over a week old, or there is none. Run "holdfast backup FILE".

  - name: a change of leader does not restart the delay
    interval: 1m
    input_series:
      - series: holdfast_member_up{cluster="main",instance="c1",kind="node",member="n3"}
        values: 0x4 stale
      - series: holdfast_member_up{cluster="main",instance="c2",kind="node",member="n3"}
        values: _x5 0x10
    alert_rule_test:
      - {alertname: HoldfastMemberDown, eval_time: 9m}
      - alertname: HoldfastMemberDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {cluster: main, kind: node, member: n3, severity: warning}
            exp_annotations:
              summary: The node n3 does not answer the leader.
