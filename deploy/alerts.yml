# Example alert rules for Prometheus. They expect the servers' --metrics-listen under the job "abpir".
groups:
  - name: abpir
    rules:
      - alert: AbpirDown
        expr: up{job="abpir"} == 0 or abpir_serving == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is not serving. See its log."

      - alert: AbpirCertificateExpiresSoon
        expr: abpir_certificate_expiry_timestamp_seconds - time() < 14 * 24 * 3600
        labels: {severity: warning}
        annotations:
          summary: "The certificate of {{ $labels.instance }} has under 14 days left. Renew it and send SIGHUP."

      - alert: AbpirReloadFailed
        expr: abpir_reload_failing == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} could not load the new {{ $labels.what }}, and keeps the old one."

      - alert: AbpirReleaseExpiresSoon
        expr: abpir_release_expiry_timestamp_seconds - time() < 24 * 3600
        labels: {severity: warning}
        annotations:
          summary: "The release of {{ $labels.instance }} has under a day left. See its log, or ask the publisher."

      - alert: AbpirCopiesDisagree
        expr: count by (job) (count by (job, digest) (abpir_store_info{age="0"})) > 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "The copies differ in their newest store. Finish the update."

      - alert: AbpirFull
        expr: sum without (reason) (rate(abpir_refusals_total{reason=~"busy|connections"}[5m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} turns clients away. Raise its limits, or add copies."

      - alert: AbpirClientsRefuseCertificate
        expr: sum without (reason) (rate(abpir_tls_failures_total{reason=~"server_.*"}[5m])) > 0.1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Clients refuse the certificate of {{ $labels.instance }}. Its log says why."
