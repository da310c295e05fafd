# A study's deployments, for a process work pool on a Prefect server that you run.
# docs/operations.md gives the steps. georisk must be installed where the worker runs.
name: georisk

# The flow comes from the installed package. All that is built is a name from the study's path, so
# that several studies can share a pool.
build:
  - georisk_tasks.names.study_name:
      id: study
      study: "{{ $GEORISK_STUDY }}"
push: null
pull: []

definitions:
  refresh: &refresh
    entrypoint: georisk_flows.unattended.unattended_flow
    parameters:
      # An absolute path on the worker's machine. `out`, `workers`, `scheduler` and `skip_invalid`
      # can follow, as for `georisk run`.
      study: "{{ $GEORISK_STUDY }}"
    # CANCEL_NEW would drop data that arrives during a run.
    concurrency_limit:
      limit: 1
      collision_strategy: ENQUEUE
    work_pool:
      name: georisk
      job_variables:
        env:
          # Prefect is loaded before georisk can turn these off.
          DO_NOT_TRACK: "1"
          PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
          PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: "false"

deployments:
  - <<: *refresh
    name: "{{ study.name }}-scheduled"
    schedules:
      - cron: "0 3 * * *"
        timezone: Asia/Tokyo

  - <<: *refresh
    name: "{{ study.name }}-new-data"
    # `georisk notify` finds the deployment by this tag, and sends the event for `georisk.NAME`.
    tags: [georisk-new-data]
    triggers:
      - type: event
        name: "{{ study.name }}-new-data"
        expect: [georisk.data.updated]
        match:
          prefect.resource.id: "georisk.{{ study.name }}-new-data"

  - <<: *refresh
    name: "{{ study.name }}-now"
    entrypoint: georisk_flows.unattended.now_flow
    # It has a limit of its own, and so never waits for a refresh.
    schedules:
      - cron: "*/2 * * * *"
        # Turn it on once observations arrive, or the study sets `now.poll`.
        active: false
