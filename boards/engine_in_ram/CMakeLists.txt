idf_component_register(LDFRAGMENTS linker.lf)
