import("stdfaust.lib");
process = pm.brassModel(pm.f2l(392), 0.5, 0, 0.8);
