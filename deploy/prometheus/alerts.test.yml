# promtool test rules deploy/prometheus/alerts.test.yml
rule_files: [alerts.yml]

tests:
  - name: one bad frame fires, even on a series that is new, and the alert then clears
    interval: 1m
    input_series:
      - series: fecd_frames_decoded_total{code="old", outcome="uncorrectable"}
        values: 0x19 1x30
      - series: fecd_frames_decoded_total{code="new", outcome="miscorrected"}
        values: _x20 1x30
      - series: fecd_frames_decoded_total{code="fine", outcome="corrected"}
        values: 0+100x50
    alert_rule_test:
      - { eval_time: 15m, alertname: FecdUncorrectableFrames }
      - eval_time: 22m
        alertname: FecdUncorrectableFrames
        exp_alerts:
          - exp_labels: { code: old, severity: warning }
            exp_annotations: { summary: Frames in old were damaged beyond repair in the last 5 minutes. }
          - exp_labels: { code: new, severity: warning }
            exp_annotations: { summary: Frames in new were damaged beyond repair in the last 5 minutes. }
      - { eval_time: 30m, alertname: FecdUncorrectableFrames }

  - name: a gap in scraping fires only if there was damage during it, and a restart only if there was after it
    interval: 1m
    input_series:
      - series: fecd_frames_decoded_total{code="same", outcome="uncorrectable"}
        values: 3x20 _x40 3x20
      - series: fecd_frames_decoded_total{code="restarted", outcome="uncorrectable"}
        values: 3x20 _x40 0x20
      - series: fecd_frames_decoded_total{code="during", outcome="uncorrectable"}
        values: 3x20 _x40 4x20
    alert_rule_test:
      - eval_time: 62m
        alertname: FecdUncorrectableFrames
        exp_alerts:
          - exp_labels: { code: during, severity: warning }
            exp_annotations: { summary: Frames in during were damaged beyond repair in the last 5 minutes. }
      - { eval_time: 70m, alertname: FecdUncorrectableFrames }

  - name: a pod is known by its series, whatever its job is called
    interval: 1m
    input_series:
      - series: up{job="kubernetes-pods", instance="ours"}
        values: 1x5 0x10
      - series: up{job="kubernetes-pods", instance="another"}
        values: 0x16
      - series: fecd_store_up{job="kubernetes-pods", instance="ours"}
        values: 1x5
    alert_rule_test:
      - { eval_time: 4m, alertname: FecdServerDown }
      - eval_time: 8m
        alertname: FecdServerDown
        exp_alerts:
          - exp_labels: { job: kubernetes-pods, instance: ours, severity: critical }
            exp_annotations: { summary: A fecd server does not answer Prometheus. }

  - name: a worse link fires, and a busier one does not
    interval: 1m
    input_series:
      - series: fecd_bits_corrected_total{code="worse"}
        values: 0+100x100 11000+1000x30
      - series: fecd_blocks_decoded_total{code="worse"}
        values: 0+10000x131
      - series: fecd_bits_corrected_total{code="busier"}
        values: 0+100x100 11000+1000x30
      - series: fecd_blocks_decoded_total{code="busier"}
        values: 0+10000x100 1100000+100000x30
    alert_rule_test:
      - { eval_time: 99m, alertname: FecdCorrectedBitsRising }
      - eval_time: 115m
        alertname: FecdCorrectedBitsRising
        exp_alerts:
          - exp_labels: { code: worse, severity: warning }
            exp_annotations:
              summary: "worse corrects over three times as many bits a block as it did: the link is getting worse."

  - name: a server or a store that stays down fires
    interval: 1m
    input_series:
      - series: up{job="fecd", instance="a"}
        values: 1 1 0 1 1 0x10
      - series: fecd_store_up{instance="b"}
        values: 1 1 0x10
    alert_rule_test:
      - { eval_time: 2m, alertname: FecdServerDown }
      - eval_time: 7m
        alertname: FecdServerDown
        exp_alerts:
          - exp_labels: { job: fecd, instance: a, severity: critical }
            exp_annotations: { summary: A fecd server does not answer Prometheus. }
      - { eval_time: 4m, alertname: FecdStoreDown }
      - eval_time: 9m
        alertname: FecdStoreDown
        exp_alerts:
          - exp_labels: { instance: b, severity: warning }
            exp_annotations: { summary: A fecd server cannot reach its code store. Known codes still work. }

  - name: a server with no worker, and a task that fails, fire
    interval: 1m
    input_series:
      - series: fecd_workers{instance="a"}
        values: 2 0 2 2 0x10
      - series: fecd_task_failures_total{instance="a"}
        values: 0 0 0 0 1x10
    alert_rule_test:
      - { eval_time: 2m, alertname: FecdNoWorkerServing }
      - eval_time: 6m
        alertname: FecdNoWorkerServing
        exp_alerts:
          - exp_labels: { instance: a, severity: critical }
            exp_annotations: { summary: "A fecd server is running, but none of its workers serves." }
      - { eval_time: 3m, alertname: FecdTaskFailing }
      - eval_time: 5m
        alertname: FecdTaskFailing
        exp_alerts:
          - exp_labels: { instance: a, severity: warning }
            exp_annotations: { summary: A background task of fecd failed. The log has the cause. }

  - name: a tunnel in trouble fires, and a sound one does not
    interval: 1m
    input_series:
      - { series: 'fecd_packets_total{instance="bad",outcome="clean"}', values: 0+60000x15 }
      - { series: 'fecd_packets_total{instance="bad",outcome="lost"}', values: 0+600x15 }
      - { series: 'fecd_packets_total{instance="good",outcome="clean"}', values: 0+60000x15 }
      - { series: 'fecd_packets_total{instance="good",outcome="lost"}', values: 0+6x15 }
      - { series: 'fecd_tunnel_link_loss_ratio{instance="bad"}', values: 0.2x15 }
      - { series: 'fecd_tunnel_link_loss_ratio{instance="good"}', values: 0.05x15 }
      - { series: 'fecd_tunnel_overhead_ratio{instance="bad"}', values: 2x15 }
      - { series: 'fecd_tunnel_overhead_ratio{instance="good"}', values: 4x15 }
      - { series: 'fecd_packets_protected_total{instance="bad"}', values: 0+60000x15 }
      - { series: 'fecd_packets_protected_total{instance="good"}', values: 0+3000x15 }
      - { series: 'fecd_datagrams_discarded_total{instance="bad",cause="late"}', values: 0+5x15 }
      - { series: 'fecd_datagrams_discarded_total{instance="good",cause="late"}', values: 0x15 }
      - { series: 'fecd_tunnel_hold_seconds{instance="bad"}', values: 0.5x15 }
      - { series: 'fecd_tunnel_hold_seconds{instance="good"}', values: 0.02x15 }
    alert_rule_test:
      - eval_time: 12m
        alertname: FecdPacketsLost
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations: { summary: "Over 0.1% of packets are given up on. The link needs more parity, or a longer hold." }
      - eval_time: 12m
        alertname: FecdTunnelLinkLossy
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations: { summary: "A tunnel's link loses over 10% of its packets before repair." }
      - eval_time: 12m
        alertname: FecdTunnelOverheadHigh
        exp_alerts:
          - exp_labels: { instance: bad, severity: warning }
            exp_annotations: { summary: A busy tunnel sends more parity than data. }
      - eval_time: 12m
        alertname: FecdTunnelHoldTooShort
        exp_alerts:
          - exp_labels: { instance: bad, cause: late, severity: warning }
            exp_annotations: { summary: A tunnel drops packets that came after its hold ran out. Raise --hold-ms. }

  - name: the verdict fires, and names only the links that it calls failing; practice fires nothing
    interval: 1m
    input_series:
      - series: fecd_state{instance="a", state="failing"}
        values: 0x19 1x5 0x15
      - series: fecd_state{instance="a", state="degraded"}
        values: 0x25 1x15
      - series: fecd_link_state{link="radio-1", state="degraded"}
        values: 1x40
      - series: fecd_link_state{link="radio-2", state="failing"}
        values: _x20 1x5 stale
      - series: fecd_link_state{link="_practice/workbench", state="failing"}
        values: 1x40
      - series: fecd_frames_decoded_total{code="_practice", outcome="uncorrectable"}
        values: 0+5x40
    alert_rule_test:
      - eval_time: 22m
        alertname: FecdLinkFailing
        exp_alerts:
          - exp_labels: { link: radio-2, severity: critical }
            exp_annotations: { summary: The link radio-2 fails a tenth of its frames or more. }
      - eval_time: 22m
        alertname: FecdFailing
        exp_alerts:
          - exp_labels: { instance: a, state: failing, severity: critical }
            exp_annotations: { summary: Data is not getting through. /status on a says why. }
      - eval_time: 30m
        alertname: FecdDegraded
        exp_alerts:
          - exp_labels: { instance: a, state: degraded, severity: warning }
            exp_annotations: { summary: A link is in trouble. /status on a says why. }
      - { eval_time: 22m, alertname: FecdUncorrectableFrames }
      - { eval_time: 30m, alertname: FecdLinkFailing }
      - { eval_time: 30m, alertname: FecdFailing }

  - interval: 1m
    input_series:
      - series: fecd_certificate_expiry_timestamp_seconds{instance="soon"}
        values: 518400x40
      - series: fecd_certificate_expiry_timestamp_seconds{instance="later"}
        values: 691200x40
    alert_rule_test:
      - eval_time: 20m
        alertname: FecdCertificateEnding
        exp_alerts:
          - exp_labels: { instance: soon, severity: warning }
            exp_annotations:
              summary: The TLS certificate of soon ends within a week. Renew its files; no restart is needed.
