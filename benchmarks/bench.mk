# A study is a file that depends on its specs, so `make` repeats only what has changed.

TABLE_1 := hat cantilever four_branch_rare borehole truss truss_rare quadratic_10 quadratic_100
PROBLEMS := $(TABLE_1) four_branch damped_oscillator_15 damped_oscillator_21_5 damped_oscillator_27_5 \
	snap_through rp8 rp22 rp28 rp35 rp54 rp55 rp63 rp77 rp107 r_minus_s axial_beam cantilever_rajashekhar \
	gayton_hat circular_bar undamped_oscillator_1 undamped_oscillator_0_45
SOURCES := $(shell find kslib configs/models configs/structures -name '*.py')
UNVERIFIED := --set verify=false
UNJUDGED := --set reference.tolerance=null
calls = --set reference.max_calls=$(1)

# $(call study,TARGET,NAME,SPECS,FLAGS) makes results/TARGET/NAME/bench.json a part of `make TARGET`.
define study
$(1): results/$(1)/$(2)/bench.json
results/$(1)/$(2)/bench.json: $(patsubst %,configs/%.yaml,$(3)) $$(SOURCES) | .venv/installed
	$$(RELIAB) bench $$(filter %.yaml,$$^) $(4) --out $$(@D) --junit $$(@D)/junit.xml
endef

.PHONY: regress bench papers

# make regress: a few seeds, for CI.
$(eval $(call study,regress,assis,$(TABLE_1),--repeats 2 --method assis $(call calls,700)))
$(eval $(call study,regress,apcb-mcs,four_branch truss slope,--repeats 2 --method apcb-mcs $(call calls,1500)))
$(eval $(call study,regress,ak-mcs,four_branch,--repeats 2 --method ak-mcs $(call calls,300)))
$(eval $(call study,regress,sser,four_branch rp35,--repeats 2 --method sser $(call calls,900)))
$(eval $(call study,regress,auto,damped_oscillator_15 snap_through rp22,--repeats 2 $(call calls,700)))
$(eval $(call study,regress,plate,plate,--repeats 2 $(call calls,900)))

# make bench: the named methods' figures in docs/benchmarks.md. It takes under an hour on two cores.
FULL := --seed 100 --repeats 20
BRIEF := --seed 100 --repeats 5 $(UNJUDGED)
BOTH := --sweep verify=false,true
SAMPLERS := --sweep method=sis,subset
$(eval $(call study,bench,assis,$(TABLE_1) plate,$(FULL) --method assis $(BOTH) $(UNJUDGED)))
$(eval $(call study,bench,fine-plate,plate,$(FULL) --set target_cov=0.02))
$(eval $(call study,bench,ssis,$(TABLE_1) plate,$(FULL) --method ssis $(UNVERIFIED) $(UNJUDGED)))
$(eval $(call study,bench,samplers,$(TABLE_1),--seed 100 --repeats 200 $(SAMPLERS) $(UNJUDGED)))
$(eval $(call study,bench,sis-plate,plate,--seed 100 --repeats 2 --method sis $(UNJUDGED)))
$(eval $(call study,bench,apcb-mcs,four_branch truss slope,$(FULL) --method apcb-mcs $(BOTH)))
$(eval $(call study,bench,ak-mcs,four_branch,$(FULL) --method ak-mcs $(BOTH)))
$(eval $(call study,bench,sser,four_branch rp35 rp77,$(FULL) --method sser $(BOTH) $(UNJUDGED)))
$(foreach method,assis ssis apcb-mcs ak-mcs sser,\
	$(eval $(call study,bench,$(method)-everywhere,$(PROBLEMS),$(BRIEF) --method $(method))))
$(eval $(call study,bench,worst-subset,$(addprefix structures/,girder dike first_passage duffing),\
	--seed 100 --repeats 10 $(UNJUDGED) --method subset --set method.max_runs=200))

# make papers: the printed algorithms, and our defaults at the papers' tolerances.
TEN := --seed 100 --repeats 10 $(UNVERIFIED) $(UNJUDGED)
FIVE := --seed 100 --repeats 5 $(UNVERIFIED) $(UNJUDGED)
PRINTED := --set method.preset=paper
QUICK := $(filter-out four_branch_rare quadratic_100,$(TABLE_1))
PLATE := $(PRINTED) --set method.initial_samples=900 --set method.level_samples=100
$(eval $(call study,papers,assis,$(QUICK),$(FIVE) --method assis $(PRINTED)))
$(eval $(call study,papers,assis-branches,four_branch_rare,$(FIVE) --method assis $(PRINTED) --set method.batch=4))
# The calls of a level, such that SSIS takes about as many in all as ASSIS took.
ssis = $(eval $(call study,papers,ssis-$(1),$(1),$(FIVE) --method ssis $(PRINTED) --set method.level_samples=$(2)))
$(call ssis,hat,10)
$(call ssis,cantilever,14)
$(call ssis,four_branch_rare,105)
$(call ssis,borehole,140)
$(call ssis,truss,78)
$(call ssis,truss_rare,68)
$(call ssis,quadratic_10,52)
$(eval $(call study,papers,apcb-mcs,four_branch truss,$(FIVE) --method apcb-mcs $(PRINTED)))
$(eval $(call study,papers,ak-mcs,four_branch,$(FIVE) --method ak-mcs $(PRINTED)))
$(eval $(call study,papers,sis,$(TABLE_1),$(TEN) --repeats 100 --method sis $(PRINTED)))
$(eval $(call study,papers,sis-plate,plate,$(FIVE) --method sis $(PRINTED)))
$(eval $(call study,papers,our-apcb-mcs,four_branch truss,$(TEN) --method apcb-mcs --set method.tolerance=0.05))
$(eval $(call study,papers,our-ak-mcs,four_branch,$(TEN) --method ak-mcs --set method.tolerance=0.05))

# make papers-large: the printed SSIS and ASSIS in many inputs, where their fits are slow.
.PHONY: papers-large
$(foreach method,ssis assis,\
	$(eval $(call study,papers-large,$(method)-100,quadratic_100,$(FIVE) --method $(method) $(PRINTED)))\
	$(eval $(call study,papers-large,$(method)-plate,plate,$(FIVE) --method $(method) $(PLATE))))
