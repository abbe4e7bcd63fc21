-- From version 1 to 2, as one statement. It only keeps the release that wrote format 2 from taking
-- pools that it can no longer read. Its replicas have ids from 0 up, and later ones below 0.
DO $$ BEGIN

-- Leases must not queue behind this while a backup holds the table.
PERFORM set_config('lock_timeout', '100ms', true);
LOCK TABLE restow.replicas;

IF EXISTS (SELECT FROM restow.version WHERE version = 1)
    AND NOT EXISTS (SELECT FROM restow.replicas WHERE id >= 0 AND expires > now()) THEN
    DELETE FROM restow.replicas WHERE id >= 0;
    ALTER TABLE restow.replicas ADD CONSTRAINT needs_a_newer_restow CHECK (id < 0);
    UPDATE restow.version SET version = 2;
END IF;

EXCEPTION WHEN lock_not_available OR insufficient_privilege THEN NULL;
END $$
