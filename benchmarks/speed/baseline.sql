-- The least that any tool must do with a file of records: load it, find each verification's
-- predecessor, and count by batch and age. It checks, fits and publishes nothing.
SET memory_limit = '2GB';

CREATE TABLE loaded AS
SELECT * FROM read_csv(getvariable('records'), types = {'error': 'DOUBLE'});

CREATE TABLE linked AS
SELECT
    loaded.*,
    lag(verified_on) OVER (PARTITION BY model, serial ORDER BY verified_on) AS day_before,
    lag(error) OVER (PARTITION BY model, serial ORDER BY verified_on) AS error_before
FROM loaded;

CREATE TABLE counted AS
SELECT
    model,
    batch,
    floor(date_diff('day', commissioned_on, verified_on) / 365.25) AS age_years,
    count(*) AS tested,
    count(*) FILTER (result = 'fail') AS failed,
    avg(error) AS mean_error
FROM linked
GROUP BY model, batch, age_years;
