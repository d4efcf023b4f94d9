def reopen():
    """Let the store choose its folder again."""
    from routebound.kernels import store

    store._folders.cache_clear()
    store.cache_folder.cache_clear()
    return store.cache_folder()
