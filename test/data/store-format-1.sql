SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
CREATE SCHEMA reprise;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE reprise.attempts (
    job bigint NOT NULL,
    task bigint NOT NULL,
    number bigint NOT NULL,
    round bigint NOT NULL,
    input_tokens bigint NOT NULL,
    output_tokens bigint NOT NULL,
    took bigint NOT NULL,
    fed_back bigint NOT NULL,
    step bytea NOT NULL,
    record bytea NOT NULL
);
ALTER TABLE reprise.attempts ALTER COLUMN number ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME reprise.attempts_number_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE reprise.commits (
    connection bigint NOT NULL,
    serial bigint NOT NULL,
    at timestamp with time zone NOT NULL
);
CREATE TABLE reprise.counts (
    job bigint NOT NULL,
    worker bigint NOT NULL,
    total bigint NOT NULL,
    completed bigint NOT NULL,
    exhausted bigint NOT NULL,
    skipped bigint NOT NULL,
    failed bigint NOT NULL
);
CREATE TABLE reprise.families (
    job bigint NOT NULL,
    task bigint NOT NULL,
    parent bigint NOT NULL,
    open_children bigint NOT NULL,
    finally_due bigint NOT NULL
);
CREATE TABLE reprise.format (
    version bigint NOT NULL
);
CREATE TABLE reprise.holds (
    job bigint NOT NULL,
    key bytea NOT NULL,
    until bigint NOT NULL
);
CREATE TABLE reprise.jobs (
    number bigint NOT NULL,
    id bytea NOT NULL,
    name bytea NOT NULL,
    created_at bytea NOT NULL,
    stage bigint NOT NULL,
    stop_cause bytea NOT NULL,
    last_task bigint DEFAULT 0 NOT NULL,
    last_ordinal bigint DEFAULT 0 NOT NULL,
    source bytea NOT NULL
);
ALTER TABLE reprise.jobs ALTER COLUMN number ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME reprise.jobs_number_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE reprise.notes (
    job bigint NOT NULL,
    key bytea NOT NULL,
    value bytea NOT NULL
);
CREATE SEQUENCE reprise.positions
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
CREATE TABLE reprise.tasks (
    job bigint NOT NULL,
    stage bigint NOT NULL,
    number bigint NOT NULL,
    ordinal bigint NOT NULL,
    "position" bigint DEFAULT nextval('reprise.positions'::regclass) NOT NULL,
    worker bigint DEFAULT 0 NOT NULL,
    listed bigint NOT NULL,
    input_tokens bigint DEFAULT 0 NOT NULL,
    output_tokens bigint DEFAULT 0 NOT NULL,
    started_at bigint DEFAULT 0 NOT NULL,
    ended_at bigint DEFAULT 0 NOT NULL,
    round integer DEFAULT 1 NOT NULL,
    state smallint DEFAULT 0 NOT NULL,
    status smallint DEFAULT 0 NOT NULL,
    dead smallint DEFAULT 0 NOT NULL,
    crashes smallint DEFAULT 0 NOT NULL,
    id bytea NOT NULL,
    kind bytea NOT NULL,
    step bytea DEFAULT '\x'::bytea NOT NULL,
    cause_id bytea DEFAULT '\x'::bytea NOT NULL,
    cause bytea DEFAULT '\x'::bytea NOT NULL,
    error bytea DEFAULT '\x'::bytea NOT NULL,
    recovery bytea DEFAULT '\x'::bytea NOT NULL,
    progress bytea DEFAULT '\x'::bytea NOT NULL,
    output bytea DEFAULT '\x'::bytea NOT NULL,
    item bytea NOT NULL
)
WITH (autovacuum_vacuum_scale_factor='0.02');
CREATE TABLE reprise.workers (
    number bigint NOT NULL,
    job bigint NOT NULL,
    host bytea NOT NULL,
    process bigint NOT NULL,
    backend integer NOT NULL,
    lease interval NOT NULL,
    expires_at timestamp with time zone NOT NULL,
    owns_batches boolean DEFAULT false NOT NULL
);
ALTER TABLE reprise.workers ALTER COLUMN number ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME reprise.workers_number_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
COPY reprise.attempts (job, task, number, round, input_tokens, output_tokens, took, fed_back, step, record) FROM stdin;
1	2	1	1	0	0	3	1	\\x5365636f6e64	\\x7b22617474656d7074223a312c2274696d657374616d70223a22323032362d31322d32315431353a34343a35372e3835325a222c226b696e64223a22636f6d6d616e64222c226572726f725f74797065223a22436f6d6d616e644572726f72222c226d657373616765223a2254686520636f6d6d616e642065786974656420776974682073746174757320312e222c2264656c61795f73223a307d
1	2	2	1	0	0	4	0	\\x5365636f6e64	\\x7b22617474656d7074223a322c2274696d657374616d70223a22323032362d31322d32315431353a34343a35372e3835375a222c226b696e64223a22636f6d6d616e64222c226572726f725f74797065223a22436f6d6d616e644572726f72222c226d657373616765223a2254686520636f6d6d616e642065786974656420776974682073746174757320312e222c2264656c61795f73223a307d
\.
COPY reprise.commits (connection, serial, at) FROM stdin;
\.
COPY reprise.counts (job, worker, total, completed, exhausted, skipped, failed) FROM stdin;
1	0	3	0	0	0	0
1	1	0	1	0	0	1
\.
COPY reprise.families (job, task, parent, open_children, finally_due) FROM stdin;
\.
COPY reprise.format (version) FROM stdin;
1
\.
COPY reprise.holds (job, key, until) FROM stdin;
\.
COPY reprise.jobs (number, id, name, created_at, stage, stop_cause, last_task, last_ordinal, source) FROM stdin;
1	\\x66697874757265	\\x66697874757265	\\x323032362d31322d32315431353a34343a35372e3830335a	1	\\x31206974656d206661696c65642c2077686963682072656163686573206d61785f6661696c75726573	3	3	\\x7b226e616d65223a22666978747572652e79616d6c222c2266696c65223a222f746d702f666978747572652e79616d6c222c226469726563746f7279223a222f746d70222c226d61785f706172616c6c656c223a302c22696e707574223a22222c22706f6f6c223a22222c22656e747279706f696e745f76616c7565223a22222c22696e697469616c5f7374617465223a22222c226f7574707574223a22222c227465787473223a7b222f746d702f666978747572652e79616d6c223a226d61785f6661696c757265733a20315c6e6d61703a5c6e2020696e7075743a205c222d5c225c6e20206d61785f706172616c6c656c3a20315c6e20206167656e745f74656d706c6174653a5c6e202020202d207b6e616d653a2046697273742c207368656c6c3a205c226563686f20666972737420247b6974656d2e69647d5c227d5c6e202020202d207b6e616d653a205365636f6e642c207368656c6c3a205c227465737420247b6974656d2e69647d20213d2062202626206563686f20247b46697273747d5c222c2072657472793a207b6d61785f617474656d7074733a20327d7d5c6e227d7d
\.
COPY reprise.notes (job, key, value) FROM stdin;
1	\\x6465746163686564	\\x
1	\\x726561636865645f6c696d6974	\\x796573
\.
COPY reprise.tasks (job, stage, number, ordinal, "position", worker, listed, input_tokens, output_tokens, started_at, ended_at, round, state, status, dead, crashes, id, kind, step, cause_id, cause, error, recovery, progress, output, item) FROM stdin;
1	1	1	1	1	0	1	0	0	1797867897827	1797867897840	1	2	0	0	0	\\x61	\\x	\\x	\\x	\\x	\\x	\\x	\\x7b226f757470757473223a7b224669727374223a2266697273742061227d7d	\\x226669727374206122	\\x7b226964223a2261222c226e223a317d
1	1	2	2	2	0	1	0	0	1797867897843	1797867897857	1	2	3	1	0	\\x62	\\x	\\x5365636f6e64	\\x3036373830636331	\\x5365636f6e643a20636f6d6d616e643a2054686520636f6d6d616e642065786974656420776974682073746174757320232e	\\x526566696e654578686175737465644572726f723a205374657020275365636f6e6427206661696c6564206166746572203220617474656d7074733a2054686520636f6d6d616e642065786974656420776974682073746174757320312e	\\x7b22726570726f6d7074223a7b22617474656d707473223a322c22706173736564223a66616c73652c2276616c69646174696f6e223a225365636f6e64227d7d	\\x7b226f757470757473223a7b224669727374223a2266697273742062227d2c227265636f76657279223a7b225365636f6e64223a7b22726570726f6d7074223a7b22617474656d707473223a322c22706173736564223a66616c73652c2276616c69646174696f6e223a225365636f6e64227d7d7d2c226661696c757265223a7b2273746570223a225365636f6e64222c226d657373616765223a2254686520636f6d6d616e642065786974656420776974682073746174757320312e227d7d	\\x6e756c6c	\\x7b226964223a2262222c226e223a3132333435363738393031323334353637383930313233343536373839307d
1	1	3	3	3	0	1	0	0	0	0	1	0	0	0	0	\\x63	\\x	\\x	\\x	\\x	\\x	\\x	\\x	\\x	\\x7b226964223a2263222c226e223a337d
\.
COPY reprise.workers (number, job, host, process, backend, lease, expires_at, owns_batches) FROM stdin;
\.
SELECT pg_catalog.setval('reprise.attempts_number_seq', 2, true);
SELECT pg_catalog.setval('reprise.jobs_number_seq', 1, true);
SELECT pg_catalog.setval('reprise.positions', 3, true);
SELECT pg_catalog.setval('reprise.workers_number_seq', 1, true);
ALTER TABLE ONLY reprise.attempts
    ADD CONSTRAINT attempts_pkey PRIMARY KEY (job, task, number);
ALTER TABLE ONLY reprise.commits
    ADD CONSTRAINT commits_pkey PRIMARY KEY (connection);
ALTER TABLE ONLY reprise.counts
    ADD CONSTRAINT counts_pkey PRIMARY KEY (job, worker);
ALTER TABLE ONLY reprise.families
    ADD CONSTRAINT families_pkey PRIMARY KEY (job, task);
ALTER TABLE ONLY reprise.holds
    ADD CONSTRAINT holds_pkey PRIMARY KEY (job, key);
ALTER TABLE ONLY reprise.jobs
    ADD CONSTRAINT jobs_id_key UNIQUE (id);
ALTER TABLE ONLY reprise.jobs
    ADD CONSTRAINT jobs_pkey PRIMARY KEY (number);
ALTER TABLE ONLY reprise.notes
    ADD CONSTRAINT notes_pkey PRIMARY KEY (job, key);
ALTER TABLE ONLY reprise.tasks
    ADD CONSTRAINT tasks_pkey PRIMARY KEY (job, stage, number);
ALTER TABLE ONLY reprise.workers
    ADD CONSTRAINT workers_pkey PRIMARY KEY (number);
CREATE INDEX claimed ON reprise.tasks USING btree (job, worker) WHERE (worker <> 0);
CREATE INDEX parked ON reprise.tasks USING btree (job, stage, number) WHERE (state = 1);
CREATE INDEX queue ON reprise.tasks USING btree (job, stage, "position") WHERE ((state = 0) AND (worker = 0) AND (crashes < 2));
CREATE INDEX suspects ON reprise.tasks USING btree (job, stage, "position") WHERE ((state = 0) AND (worker = 0) AND (crashes >= 2));
CREATE INDEX workers_of_job ON reprise.workers USING btree (job, number);
