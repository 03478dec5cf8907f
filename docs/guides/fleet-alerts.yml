groups:
  - name: metergate
    rules:
      - alert: GatewayDown
        expr: up{job="metergate"} == 0
        for: 5m
        annotations:
          summary: "{{ $labels.instance }} does not answer"
      - alert: GatewayCannotFreeze
        expr: metergate_clock_set == 0 or metergate_safe_mode == 1
        for: 10m
        annotations:
          summary: "{{ $labels.instance }} has no time, or is in safe mode"
      - alert: MeterNotGood
        expr: metergate_meter_quality{quality="good"} == 0
        for: 15m
        annotations:
          summary: "{{ $labels.meter }} on {{ $labels.instance }} gives no readings"
      - alert: MeterAlarm
        expr: metergate_meter_alarm == 1
        for: 5m
        annotations:
          summary: "{{ $labels.meter }} on {{ $labels.instance }} has a {{ $labels.kind }} alarm"
      - alert: BusNoisy
        expr: rate(metergate_bus_garbled_total[30m]) / rate(metergate_bus_requests_total[30m]) > 0.02
        for: 30m
        annotations:
          summary: "Over 2% of the replies on {{ $labels.bus }} of {{ $labels.instance }} are garbled"
      - alert: FreezeOverdue
        expr: time() - metergate_freeze_timestamp_seconds > metergate_freeze_period_seconds
        for: 90m
        annotations:
          summary: "{{ $labels.instance }} has stopped taking freezes"
      - alert: FreezeMissedMeter
        expr: metergate_freeze_result{method="missed"} == 1
        annotations:
          summary: "The latest freeze of {{ $labels.instance }} missed {{ $labels.meter }}"
      - alert: FreezesUndelivered
        expr: metergate_mqtt_freezes_waiting > 0
        for: 1h
        annotations:
          summary: "{{ $labels.instance }} cannot deliver its freezes to the broker"
