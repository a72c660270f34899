groups:
  - name: fecd
    rules:
      - alert: FecdFailing
        expr: fecd_state{state="failing"} == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "Data is not getting through. /status on {{ $labels.instance }} says why."

      - alert: FecdDegraded
        expr: fecd_state{state="degraded"} == 1
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "A link is in trouble. /status on {{ $labels.instance }} says why."

      - alert: FecdUncorrectableFrames
        # Series start at zero. The second part catches damage during a gap in scraping, and the third, before the first.
        expr: |
          sum by (code) (
            increase(fecd_frames_decoded_total{code!="_practice", outcome=~"uncorrectable|miscorrected"}[5m]) > 0
            or
            (
              fecd_frames_decoded_total{code!="_practice", outcome=~"uncorrectable|miscorrected"} > 0
              != last_over_time(fecd_frames_decoded_total[1d] offset 5m)
            )
            or
            (
              fecd_frames_decoded_total{code!="_practice", outcome=~"uncorrectable|miscorrected"} > 0
              unless last_over_time(fecd_frames_decoded_total[1d] offset 5m)
            )
          )
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "Frames in {{ $labels.code }} were damaged beyond repair in the last 5 minutes."

      - alert: FecdLinkFailing
        expr: max by (link) (fecd_link_state{link!~"_practice.*", state="failing"})
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "The link {{ $labels.link }} fails a tenth of its frames or more."

      - alert: FecdCorrectedBitsRising
        # Per block, so that more traffic alone does not fire it.
        expr: |
          (
            sum by (code) (rate(fecd_bits_corrected_total[10m]))
            / sum by (code) (rate(fecd_blocks_decoded_total[10m]))
          ) > 3 * (
            sum by (code) (rate(fecd_bits_corrected_total[1h] offset 30m))
            / sum by (code) (rate(fecd_blocks_decoded_total[1h] offset 30m))
          )
          and sum by (code) (increase(fecd_bits_corrected_total{code!="_practice"}[10m])) > 100
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.code }} corrects over three times as many bits a block as it did: the link is getting worse."

      - alert: FecdServerDown
        # Kubernetes setups name the job as they please, so a target also counts if it has given fecd's series.
        expr: |
          up{job="fecd"} == 0
          or (up == 0 and on (job, instance) last_over_time(fecd_store_up[1d]))
          or (absent(up{job="fecd"}) and on () absent(fecd_store_up))
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "A fecd server does not answer Prometheus."

      - alert: FecdStoreDown
        expr: fecd_store_up == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "A fecd server cannot reach its code store. Known codes still work."

      - alert: FecdNoWorkerServing
        expr: fecd_workers == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "A fecd server is running, but none of its workers serves."

      - alert: FecdTaskFailing
        expr: increase(fecd_task_failures_total[10m]) > 0
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "A background task of fecd failed. The log has the cause."

      - alert: FecdPacketsLost
        expr: |
          sum without (outcome) (rate(fecd_packets_total{outcome="lost"}[5m]))
          / sum without (outcome) (rate(fecd_packets_total[5m])) > 0.001
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "Over 0.1% of packets are given up on. The link needs more parity, or a longer hold."

      - alert: FecdCertificateEnding
        expr: fecd_certificate_expiry_timestamp_seconds - time() < 7 * 86400
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "The TLS certificate of {{ $labels.instance }} ends within a week. Renew its files; no restart is needed."

      - alert: FecdTunnelLinkLossy
        expr: avg_over_time(fecd_tunnel_link_loss_ratio[5m]) > 0.1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "A tunnel's link loses over 10% of its packets before repair."

      - alert: FecdTunnelOverheadHigh
        # Slow flows cost more for each packet, and do no harm.
        expr: avg_over_time(fecd_tunnel_overhead_ratio[5m]) > 1 and rate(fecd_packets_protected_total[5m]) > 500
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "A busy tunnel sends more parity than data."

      - alert: FecdTunnelHoldTooShort
        expr: increase(fecd_datagrams_discarded_total{cause="late"}[10m]) > 10 and ignoring (cause) fecd_tunnel_hold_seconds > 0
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "A tunnel drops packets that came after its hold ran out. Raise --hold-ms."
