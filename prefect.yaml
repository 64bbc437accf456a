# The annual run, for a Prefect worker on a machine where tnuos is installed. See docs/how-to/running.md.
name: tnuos

# The flow is imported from the installed package, so there is no code to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: .

deployments:
  - name: annual-worker
    entrypoint: tnuos.flows.serve.annual
    parameters:
      store: "{{ $TNUOS_STORE }}"
      drop: "{{ $TNUOS_DROP }}"
    schedules:
      - cron: "0 18 31 1 *"
        timezone: Europe/London
    concurrency_limit: 1
    work_pool:
      name: tnuos
