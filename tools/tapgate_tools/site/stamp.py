"""A cheap value that differs whenever the site, or what its doors were sent, has changed."""

from tapgate_tools.site import Site


def stamp_of(site: Site) -> object:
    """New events leave it as it is."""
    newest_change = site.db.execute("SELECT id, time, what FROM changes ORDER BY id DESC LIMIT 1").fetchone()
    return site.config, newest_change, site.db.execute("SELECT number, digest FROM doors").fetchall()
