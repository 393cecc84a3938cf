"""The queue is empty for most of each hour, so PostgreSQL plans for an empty table. Then a whole fleet arrives."""

import asyncio

import pytest
import sqlalchemy as sa

from app.jobs.runners.worker import connector_to
from app.store import claims, jobs

pytestmark = pytest.mark.parametrize("backend", ["postgresql"])

FLEET = 200
FETCH = "SELECT task_name FROM procrastinate_fetch_job_v2('{forecast}', NULL)"
ROWS_READ = """
    SELECT sum(pg_stat_get_xact_tuples_returned(oid)) FROM pg_class WHERE relname ~ '^procrastinate_jobs'
"""


@pytest.fixture(autouse=True)
def seen_empty(site, context):
    with context.database.quick_read() as connection:
        connection.exec_driver_sql("VACUUM ANALYZE procrastinate_jobs")


def queue_a_round(context):
    with context.database.write() as connection:
        return [jobs.enqueue(connection, "forecast", 1, {}, context.clock(), f"{n}") for n in range(FLEET)]


def test_a_worker_that_was_idle_takes_a_job_without_comparing_every_pair(context):
    async def rows_read_by_a_fetch():
        await (connector := connector_to(context.database)).open_async()
        async with connector.pool as pool, pool.connection() as connection:
            for _ in range(20):
                await connection.execute(FETCH)
                await connection.commit()
            queue_a_round(context)
            (before,) = await (await connection.execute(ROWS_READ)).fetchone()
            assert await (await connection.execute(FETCH)).fetchone() == ("run_job",)
            return (await (await connection.execute(ROWS_READ)).fetchone())[0] - before

    assert 0 < asyncio.run(rows_read_by_a_fetch()) < 5 * FLEET


def test_only_a_lost_message_is_sent_again_and_finding_it_reads_the_queue_once(context):
    ids = queue_a_round(context)
    with context.database.write() as connection:
        connection.execute(sa.text("DELETE FROM procrastinate_jobs WHERE args->>'id' = :id"), {"id": ids[7]})
        before = connection.scalar(sa.text(ROWS_READ))
        claims.send_again(connection, context.clock())
        assert 0 < connection.scalar(sa.text(ROWS_READ)) - before < 5 * FLEET
        assert sorted(connection.scalars(sa.text("SELECT args->>'id' FROM procrastinate_jobs"))) == sorted(ids)


def test_nothing_stays_in_a_session_that_a_pooler_could_hand_to_another_client(context):
    left = """
        SELECT name FROM pg_settings WHERE source = 'session' UNION ALL SELECT statement FROM pg_prepared_statements
    """

    async def left_by_a_worker():
        await (connector := connector_to(context.database)).open_async()
        async with connector.pool as pool, pool.connection() as connection:
            for _ in range(10):
                await connection.execute(FETCH)
            return await (await connection.execute(left)).fetchall()

    assert asyncio.run(left_by_a_worker()) == []
    with context.database.quick_read() as connection:
        for _ in range(10):
            jobs.unfinished(connection)
        assert connection.exec_driver_sql(left).all() == []
