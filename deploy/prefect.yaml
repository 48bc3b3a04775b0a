# The deployments of `refmatch serve`, for a work pool whose workers have refmatch installed.
#
#   export REFMATCH_WORKSPACE=s3://bucket/prefix
#   prefect work-pool create refmatch --type process
#   prefect deploy --all --no-prompt --prefect-file deploy/prefect.yaml
#   prefect worker start --pool refmatch
name: refmatch

# The schedule's one home is the workspace's refmatch.toml. Deploy again after changing it.
build:
  - flows.deployments.read_workspace:
      id: workspace
      address: "{{ $REFMATCH_WORKSPACE }}"

# There is no code to pull, and a run may start anywhere.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: .

definitions:
  shared: &shared
    work_pool:
      name: refmatch
    parameters:
      workspace: "{{ workspace.address }}"
    concurrency_limit: 1

deployments:
  - <<: *shared
    name: quarterly-allocation
    entrypoint: flows.quarterly.quarterly_allocation
    schedules:
      - cron: "{{ workspace.cron }}"
        timezone: "{{ workspace.timezone }}"

  - <<: *shared
    name: amend-quarter
    entrypoint: flows.amending.amend_quarter

  - <<: *shared
    name: train-model
    entrypoint: flows.training.train_model

  - <<: *shared
    name: verify-archive
    entrypoint: flows.audit.verify_archive

  - <<: *shared
    name: monitor-outcomes
    entrypoint: flows.monitoring.monitor_outcomes
    schedules:
      - cron: "{{ workspace.outcomes_cron }}"
        timezone: "{{ workspace.timezone }}"
