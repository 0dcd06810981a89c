# Alert rules for `fedlens watch --metrics-port 9448`. They expect it to be scraped as the job "fedlens":
#
#   rule_files: [prometheus-rules.yml]
#   scrape_configs:
#     - job_name: fedlens
#       static_configs: [{ targets: ['127.0.0.1:9448'] }]
groups:
  - name: fedlens-homeserver
    rules:
      - alert: MatrixCannotReachOut
        expr: fedlens_watch_homeserver_reaches_out == 0
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.homeserver }} cannot reach other servers. "fedlens between" finds the cause.'

      - alert: MatrixNotSending
        expr: fedlens_watch_homeserver_sending == 0
        labels: { severity: critical }
        annotations:
          summary: 'The federation sender of {{ $labels.homeserver }} is down or turned off. Start it, and then send a message.'

      - alert: MatrixInboundLag
        expr: fedlens_watch_homeserver_inbound_lag_seconds > 300
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.homeserver }} processes messages from other servers over five minutes late.'

      - alert: MatrixMessagesHeldBack
        expr: fedlens_watch_homeserver_held_back_destinations > 0
        # Synapse's first backoff is 10 minutes, and ends by itself.
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.homeserver }} is backing off from reachable servers, which delays messages and room keys. Run "fedlens destinations triage".'

      - alert: MatrixCatchUpStalled
        expr: fedlens_watch_homeserver_stalled_destinations > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'The catch-up from {{ $labels.homeserver }} has stalled. Run "fedlens destinations behind".'

      - alert: MatrixAdminApiUnreadable
        expr: fedlens_watch_homeserver_readable == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: 'The admin API of {{ $labels.homeserver }} cannot be read. The homeserver is down, or the token has stopped working.'

      - alert: MatrixClientApiDown
        # Only a watch with no admin API has this metric.
        expr: fedlens_watch_homeserver_client_api_up == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: 'The client API of {{ $labels.homeserver }} cannot be used. The homeserver is down, or the token has stopped working.'

  - name: fedlens-servers
    rules:
      - alert: MatrixServerDown
        # While the watch is offline, its last result for a server is out of date.
        expr: fedlens_watch_failure_info unless on (job, instance) fedlens_watch_offline == 1
        for: 15m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.server }} does not accept messages ({{ $labels.cause }}). Run "fedlens check".'

      - alert: MatrixServerImpaired
        expr: fedlens_watch_impairment_info unless on (job, instance) fedlens_watch_offline == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.server }} accepts messages, but fails a check ({{ $labels.cause }}). Run "fedlens check".'

      - alert: MatrixCertificateExpiring
        # Raise or lower this to suit the lifetime of your certificates.
        expr: fedlens_watch_certificate_expiry_timestamp_seconds - time() < 7 * 86400
        labels: { severity: warning }
        annotations:
          summary: 'The TLS certificate of {{ $labels.server }} expires in less than a week.'

  - name: fedlens-itself
    rules:
      - alert: FedlensOffline
        expr: fedlens_watch_offline == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: 'The computer that runs Fedlens has a network problem, so some servers cannot be checked.'

      - alert: FedlensDegraded
        expr: fedlens_watch_degraded_info
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'Fedlens cannot do part of its job ({{ $labels.kind }}). Its output says why.'

      - alert: FedlensNotRunning
        expr: up{job="fedlens"} == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'Fedlens does not answer, so nothing is being watched.'
