// Takes SQLite through tables, indices, joins, windows and its built-in functions, and prints the rows.

#include <stdio.h>

#include "sqlite3.h"

static const char SCRIPT[] =
    "CREATE TABLE item(id INTEGER PRIMARY KEY, kind TEXT, price REAL, note BLOB);"
    "CREATE TABLE change(id, old, new);"
    "CREATE TRIGGER watch AFTER UPDATE ON item BEGIN INSERT INTO change VALUES(old.id, old.price, new.price); END;"
    "WITH RECURSIVE n(i) AS (VALUES(1) UNION ALL SELECT i + 1 FROM n WHERE i < 20000)"
    "  INSERT INTO item SELECT i, printf('k%02d', i * 7 % 31), i * 7919 % 1000 / 8.0, zeroblob(i % 300) FROM n;"
    "CREATE INDEX by_kind ON item(kind, price);"
    "UPDATE item SET price = round(price * 1.5, 2) WHERE kind LIKE 'k1%';"
    "DELETE FROM item WHERE id % 5 = 0;"
    "ANALYZE;"
    "SELECT kind, count(*), sum(price), max(length(note)) FROM item GROUP BY kind HAVING min(price) < 9;"
    "SELECT i.kind, avg(c.new - c.old) FROM item i JOIN change c USING(id) GROUP BY 1 ORDER BY 2 DESC;"
    "SELECT id, rank() OVER (PARTITION BY kind ORDER BY price, id) FROM item ORDER BY price DESC, id LIMIT 20;"
    "SELECT json_group_array(id), date('2001-02-03', '+400 days') FROM item WHERE id < 30;"
    "ALTER TABLE item RENAME COLUMN note TO remark;"
    "VACUUM;"
    "PRAGMA integrity_check;";

static int print_row(void *unused, int count, char **values, char **names) {
    for (int at = 0; at < count; ++at) printf("%s%c", values[at], at + 1 < count ? ' ' : '\n');
    return 0;
}

int main(void) {
    sqlite3 *database;
    return sqlite3_open(":memory:", &database) || sqlite3_exec(database, SCRIPT, print_row, NULL, NULL);
}
