"""Running a study's jobs as workers would."""

from concurrent.futures import ThreadPoolExecutor

from tacroom.workflow.studies import studies


def finished(access, engine, inputs, workers=1, backwards=False):
    """Give a study's record and results, with its parts taken as that many workers would."""
    run = studies.start(access("scientist"), inputs)
    parts = list(range(studies.work_for(access("member").records, inputs).count))
    if backwards:
        parts.reverse()
    with ThreadPoolExecutor(workers) as pool:
        list(pool.map(lambda part: studies.perform(engine, run.id, part), parts + parts[:1]))
    member = access("member")
    run = studies.run_numbered(member, run.id)
    assert run.status == "done", run.message
    record = member.records.studies(inputs.KIND)[-1]
    assert record.number == run.number, "a part that ran twice gave one record"
    return record, studies.results_of(member, record)
