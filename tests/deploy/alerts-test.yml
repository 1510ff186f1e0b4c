# For `promtool test rules`: no alert of deploy/alerts.yml fires for a sound server, and each does for
# one with every fault.
rule_files: [../../deploy/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="abpir", instance="a"}', values: 1x60}
      - {series: 'abpir_serving{job="abpir", instance="a"}', values: 1x60}
      - {series: 'abpir_certificate_expiry_timestamp_seconds{instance="a"}', values: 9000000x60}
      - {series: 'abpir_release_expiry_timestamp_seconds{instance="a"}', values: 9000000x60}
      - {series: 'abpir_reload_failing{instance="a", what="store"}', values: 0x60}
      - {series: 'abpir_store_info{job="abpir", instance="a", age="0", digest="new"}', values: 1x60}
      - {series: 'abpir_store_info{job="abpir", instance="a", age="1", digest="old"}', values: 1x60}
      - {series: 'abpir_refusals_total{instance="a", reason="gone"}', values: 0+60x60}
      - {series: 'abpir_tls_failures_total{instance="a", reason="plaintext_client"}', values: 0+60x60}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 50m, exp_samples: []}

  - interval: 1m
    input_series:
      - {series: 'abpir_serving{job="abpir", instance="a"}', values: 0x60}
      - {series: 'abpir_certificate_expiry_timestamp_seconds{instance="a"}', values: 90000x60}
      - {series: 'abpir_release_expiry_timestamp_seconds{instance="a"}', values: 9000x60}
      - {series: 'abpir_reload_failing{instance="a", what="store"}', values: 1x60}
      - {series: 'abpir_store_info{job="abpir", instance="a", age="0", digest="new"}', values: 1x60}
      - {series: 'abpir_store_info{job="abpir", instance="b", age="0", digest="old"}', values: 1x60}
      - {series: 'abpir_refusals_total{instance="a", reason="busy"}', values: 0+60x60}
      - {series: 'abpir_tls_failures_total{instance="a", reason="server_issuer"}', values: 0+60x60}
    promql_expr_test:
      - expr: count(count by (alertname) (ALERTS{alertstate="firing"}))
        eval_time: 50m
        exp_samples: [{labels: "{}", value: 7}]
