/* A plain implementation of the study that shares nothing with synecs. It gives the reference values
 * that the scenes in scenes/predictive-coding ascribe to it:
 *
 *     cc -O3 predictive-coding.c -lm -o reference && ./reference P04 F
 *
 * The arguments are the start of a scene's name, such as P04 or search, and one or more of the readings T, F and I. It prints
 * means and standard deviations over seeds. Times are in steps of 0.1 ms, and potentials in mV above rest.
 * There are no traces: each update sums the window over the spikes that it pairs with. */
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MS = 10, THRESHOLD = 20, REACH = 4000, LONGEST = 16000, NEURONS = 10000, SYNAPSES = 400000, SPIKES = 512 };
enum { EXC, INH, FIXED };
enum { STIMULUS = -1, WITHHELD = -2, NONE = -1 };
typedef enum { PLAIN, SLOW, SLOW_AND_WEAK, TRIPLET, DECAY, REVERSED, HAT } Kernel;

typedef struct { double tau, plus, minus, most; } Rule;
typedef struct {
    Rule rule[2];
    double extra_depression; /* a factor, for real pairs only */
    bool leaks, learns[2];
    int refractory, period;
    Kernel kernel;
} Model;
/* `time` is a stimulus's arrival, or a link's delay. */
typedef struct { int from, to, time, kind, next_of_sender; double u; } Synapse;
typedef struct { int count, at[SPIKES]; } Train;
typedef struct { double v; int v_at, held_until, first_in, end_in, first_out; } Neuron;
typedef struct { int synapse, next; } Arrival;

static char reading;
static Model model;
static Synapse synapses[SYNAPSES];
static Neuron neurons[NEURONS];
static Train now[NEURONS], first[NEURONS];
static Arrival arrivals[8 * SYNAPSES];
static int synapse_count, neuron_count, arrival_count, due[LONGEST];
static bool has_links;
static double window[2][REACH], leak[LONGEST];
static uint64_t state = 88172645463325252u;

static double uniform(void) { /* xorshift64* */
    state ^= state >> 12, state ^= state << 25, state ^= state >> 27;
    return (double)(state * 2685821657736338717u >> 11) * 0x1p-53;
}
static int between(int low, int high) { return low + (int)(uniform() * (high - low + 1)); }
static double normal(void) { return sqrt(-2 * log(1 - uniform())) * cos(2 * acos(-1) * uniform()); }
static double clip(double u, double most) { return u < 0 ? 0 : u > most ? most : u; }

/* Values are noted by name for each seed, and then printed on one line. */
static struct { char name[32]; double sum, squares, count; } notes[32];

static void note(const char *name, int number, double value) {
    char full[32];
    snprintf(full, sizeof full, name, number);
    int at = 0;
    while (notes[at].count > 0 && strcmp(notes[at].name, full)) at++;
    strcpy(notes[at].name, full);
    notes[at].sum += value, notes[at].squares += value * value, notes[at].count++;
}

static void print(const char *label, double a, double b) {
    printf("%c ", reading), printf(label, a, b);
    for (int at = 0; notes[at].count > 0; at++) {
        double count = notes[at].count, mean = notes[at].sum / count;
        printf("; %s %.4g", notes[at].name, mean);
        if (count > 1) printf(" ±%.2g", sqrt(fmax(0, notes[at].squares - count * mean * mean) / (count - 1)));
    }
    puts(""), fflush(stdout);
    memset(notes, 0, sizeof notes);
}

/* Starts an empty network under the present reading. */
static void begin(int period) {
    model = (Model){{{20, 0.01, 0.015, 10}, {20, 0.03, 0.045, 40}}, 1, true, {true, true}, MS, period, PLAIN};
    if (reading == 'F') model.rule[EXC] = (Rule){10, 0.02, 0.03, 10}, model.rule[INH] = (Rule){10, 0.08, 0.12, 40}, model.refractory = 7;
    if (reading == 'I') model.leaks = false, model.refractory = 3 * MS, model.extra_depression = 2;
    synapse_count = neuron_count = 0, has_links = false;
    for (int id = 0; id < NEURONS; id++) neurons[id].first_out = NONE;
}

static void add_neuron(void) {
    neurons[neuron_count].first_in = neurons[neuron_count].end_in = synapse_count;
    neuron_count++;
}

/* Gives the newest neuron a synapse. */
static void add_synapse(int from, int time, int kind, double u) {
    synapses[synapse_count] = (Synapse){from, neuron_count - 1, time, kind, NONE, u};
    if (from != STIMULUS) {
        synapses[synapse_count].next_of_sender = neurons[from].first_out;
        neurons[from].first_out = synapse_count, has_links = true;
    }
    neurons[neuron_count - 1].end_in = ++synapse_count;
}

/* One of either kind, with a weight of up to a share of its bound. */
static void add_drawn(int from, int time, double share) {
    int kind = uniform() < 0.2 ? INH : EXC;
    add_synapse(from, time, kind, uniform() * share * model.rule[kind].most);
}

static void add_stimulus(int count, int from, int until) {
    while (count-- > 0) add_drawn(STIMULUS, between(from + MS, until), 1);
}

static void add_links(int count, int first_sender, int senders, double share) {
    while (count-- > 0) add_drawn(first_sender + between(0, senders - 1), between(MS, 5 * MS), share);
}

static void tabulate(void) {
    for (int step = 0; step < LONGEST; step++) leak[step] = model.leaks ? exp(-step / (10.0 * MS)) : 1;
    for (int kind = EXC; kind <= INH; kind++)
        for (int lag = 0; lag < REACH; lag++) {
            double z = lag / (model.rule[kind].tau * MS);
            window[kind][lag] = kind == INH && model.kernel == HAT ? 2 * exp(-4 * z * z) - 0.66 * exp(-z * z) : exp(-z);
        }
}

/* The window, summed over the spikes of a train up to a step. */
static double paired(const Train *train, int step, int kind) {
    double sum = 0;
    for (int at = train->count - 1; at >= 0 && step - train->at[at] < REACH; at--)
        if (train->at[at] <= step) sum += window[kind][step - train->at[at]];
    return sum;
}

static void learn(Synapse *synapse, double sum, bool is_causal) {
    const Rule *rule = &model.rule[synapse->kind];
    double u = synapse->u, change = is_causal ? rule->plus * (rule->most - u) : -model.extra_depression * rule->minus * u;
    if (synapse->kind == INH && model.kernel == REVERSED) change = -change;
    if (synapse->kind == INH && model.kernel == HAT) change = -rule->plus * (10 - u);
    synapse->u = clip(u + change * sum, rule->most);
}

static bool learns(const Synapse *synapse) { return synapse->kind != FIXED && model.learns[synapse->kind]; }

static void send(int synapse, int step) {
    if (step > model.period) return;
    if (arrival_count == sizeof arrivals / sizeof *arrivals) abort();
    arrivals[arrival_count] = (Arrival){synapse, due[step]};
    due[step] = arrival_count++;
}

static void fire(int id, int step) {
    Neuron *neuron = &neurons[id];
    Train *train = &now[id];
    int since = step - (train->count ? train->at[train->count - 1] : 0);
    double gain[2] = {model.kernel == TRIPLET ? exp(-since / (140.0 * MS)) : 1, 1};
    if (train->count == SPIKES) abort();
    train->at[train->count++] = step;
    neuron->v = 0, neuron->held_until = step + model.refractory;
    for (Synapse *in = &synapses[neuron->first_in]; in < &synapses[neuron->end_in]; in++) {
        int lag = step - in->time;
        if (!learns(in) || lag < 0 || (in->from == STIMULUS && lag >= REACH)) continue;
        learn(in, gain[in->kind] * (in->from == STIMULUS ? window[in->kind][lag] : paired(&now[in->from], lag, in->kind)), true);
    }
    for (int out = neuron->first_out; out != NONE; out = synapses[out].next_of_sender) send(out, step + synapses[out].time);
}

static void present_to(int low, int high) {
    memset(due, NONE, (model.period + 1) * sizeof *due);
    arrival_count = 0;
    for (int id = low; id < high; id++) now[id].count = neurons[id].v_at = 0, neurons[id].v = 0, neurons[id].held_until = -1;
    for (int at = neurons[low].first_in; at < neurons[high - 1].end_in; at++)
        if (synapses[at].from == STIMULUS) send(at, synapses[at].time);
    for (int step = 0; step <= model.period; step++) {
        bool may_fire = false;
        for (int at = due[step]; at != NONE; at = arrivals[at].next) {
            Synapse *in = &synapses[arrivals[at].synapse];
            Neuron *neuron = &neurons[in->to];
            neuron->v *= leak[step - neuron->v_at], neuron->v_at = step;
            if (step > neuron->held_until) neuron->v += (1 - 2 * (in->kind == INH)) * in->u;
            may_fire |= neuron->v >= THRESHOLD;
            if (learns(in)) learn(in, paired(&now[in->to], step, in->kind), false);
        }
        for (int at = due[step]; may_fire && at != NONE; at = arrivals[at].next) {
            int id = synapses[arrivals[at].synapse].to;
            if (neurons[id].v >= THRESHOLD) fire(id, step);
        }
    }
}

/* Neurons that have no links go a few at a time, which keeps them in the cache. */
static void present(int number) {
    if (number == 0) tabulate();
    int block = has_links ? neuron_count : 100;
    for (int low = 0; low < neuron_count; low += block) present_to(low, low + block < neuron_count ? low + block : neuron_count);
    for (int id = 0; number == 0 && id < neuron_count; id++) first[id] = now[id];
    for (int at = 0; model.kernel == DECAY && at < synapse_count; at++)
        if (synapses[at].kind == EXC) synapses[at].u *= 1 - 0.001 * now[synapses[at].to].count;
}

static void withhold_stimulus(int id) {
    for (Synapse *in = &synapses[neurons[id].first_in]; in < &synapses[neurons[id].end_in]; in++)
        if (in->from == STIMULUS) in->from = WITHHELD, in->kind = FIXED;
}

static void pairing_noise(int rounds, int width) {
    static double gain[2][40 * MS], keep[2][40 * MS];
    for (int kind = EXC; kind <= INH; kind++)
        for (int at = 0; at < 2 * width; at++) {
            Rule rule = model.rule[kind];
            double lag = at - width + 0.5, size = exp(-fabs(lag) / (rule.tau * MS));
            gain[kind][at] = lag > 0 ? rule.plus * size * rule.most : 0;
            keep[kind][at] = 1 - (lag > 0 ? rule.plus : rule.minus) * size;
        }
    for (Synapse *synapse = synapses; rounds > 0 && synapse < &synapses[synapse_count]; synapse++)
        for (int round = 0; round < rounds; round++) {
            int at = between(0, 2 * width - 1);
            synapse->u = synapse->u * keep[synapse->kind][at] + gain[synapse->kind][at];
        }
}

static void weight_noise(double sd) {
    for (Synapse *synapse = synapses; sd > 0 && synapse < &synapses[synapse_count]; synapse++)
        if (synapse->kind != FIXED) synapse->u = clip(synapse->u + sd * normal(), model.rule[synapse->kind].most);
}

/* The protocol of section 4, in which a slot is a presentation with a chance. */
static void repeat(int presentations, double chance, bool redraws) {
    pairing_noise(300, 20 * MS);
    for (int number = 0; number < presentations; number++) {
        int rounds = 0;
        while (number > 0 && uniform() >= chance) rounds++;
        pairing_noise(rounds, 20 * MS);
        for (int at = 0; redraws && at < synapse_count; at++) synapses[at].time = between(MS, model.period);
        present(number);
    }
}

static void add_population(int size, int inputs, int links) {
    for (int id = 0; id < size; id++) add_neuron(), add_stimulus(inputs, 0, model.period), add_links(links, 0, size, 1);
}

static int compare(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

/* In ms, of the time up to a neuron's first or second spike from the one before. */
static double median_wait(const Train *trains, int spike) {
    static int waits[NEURONS];
    int count = 0;
    for (int id = 0; id < neuron_count; id++)
        if (trains[id].count > spike) waits[count++] = trains[id].at[spike] - (spike ? trains[id].at[0] : 0);
    qsort(waits, count, sizeof *waits, compare);
    return count ? (waits[(count - 1) / 2] + waits[count / 2]) / (2.0 * MS) : NAN;
}

static double mean_count(const Train *trains) {
    double sum = 0;
    for (int id = 0; id < neuron_count; id++) sum += trains[id].count;
    return sum / neuron_count;
}

static double fired_by(const Train *trains, int low, int high, int step) {
    double sum = 0;
    for (int id = low; id < high; id++) sum += trains[id].count > 0 && trains[id].at[0] <= step;
    return sum / (high - low);
}

static double mean_short_interval(const Train *trains) {
    double sum = 0, count = 0;
    for (const Train *train = trains; train < trains + neuron_count; train++)
        if (train->count > 1 && train->at[1] - train->at[0] <= 100 * MS) sum += train->at[1] - train->at[0], count++;
    return sum / count;
}

static double synchrony(const Train *trains, int width) {
    double until[100 * MS + 1] = {0}, most = 0;
    for (int id = 0; id < neuron_count; id++)
        for (int at = 0; at < trains[id].count && trains[id].at[at] <= 100 * MS; at++) until[trains[id].at[at]]++;
    for (int step = 1; step <= 100 * MS; step++) until[step] += until[step - 1];
    for (int step = width; step <= 100 * MS; step++) most = fmax(most, until[step] - until[step - width]);
    return most / until[100 * MS] * 100 * MS / width;
}

static void note_response(void) {
    note("latency", 0, median_wait(first, 0)), note("latency after", 0, median_wait(now, 0));
    note("interval", 0, median_wait(first, 1)), note("interval after", 0, median_wait(now, 1));
    note("early", 0, fired_by(first, 0, neuron_count, 20 * MS)), note("early after", 0, fired_by(now, 0, neuron_count, 20 * MS));
    note("count", 0, mean_count(first)), note("count after", 0, mean_count(now));
    note("count change", 0, mean_count(now) / mean_count(first) - 1);
}

static void latency(void) {
    const double ratios[] = {1, 1.5, 1.75};
    for (int row = 0; row < 3; row++) {
        begin(160 * MS), add_neuron(), add_synapse(STIMULUS, 150 * MS, EXC, 2);
        model.rule[EXC].minus = ratios[row] * model.rule[EXC].plus;
        for (int at = 0; at < 43; at++) add_synapse(STIMULUS, 30 + 35 * at, EXC, 5.5);
        for (int number = 0, most = 0; number < 400; number++) {
            present(number);
            if (number == 200 || (number <= 100 && number % 25 == 0)) note("latency at %d", number, median_wait(now, 0));
            if (now[0].count > most) most = now[0].count, note("%d spikes from", most, number);
        }
        note("last count", 0, now[0].count), print("ratio %g", ratios[row], 0);
    }
}

static void late_spike(void) {
    const double sds[] = {0, 0.3, 0.55};
    for (int row = 0; row < 3; row++) {
        begin(80 * MS);
        for (int id = 0; id < (row ? 4000 : 1); id++) {
            add_neuron(), add_synapse(STIMULUS, 5, FIXED, 30), add_synapse(STIMULUS, 73 * MS, EXC, 5);
            for (int at = 0; at < 15; at++) add_synapse(STIMULUS, (1 + 5 * at) * MS, EXC, 7.5);
        }
        for (int number = 0; number <= (row ? 300 : 500); number++) {
            present(number), weight_noise(sds[row]);
            if (number != 50 && number % 100) continue;
            double late = 0, sum = 0;
            for (int id = 0; id < neuron_count; id++)
                if (now[id].count > 1) late++, sum += now[id].at[1];
            note("late spike at %d", number, sum / late / MS), note("lost at %d", number, 1 - late / neuron_count);
        }
        print("sd %g", sds[row], 0);
    }
}

/* The patterns are chosen, and their first spike is timed, without the early spike and without learning. */
static void short_trains(void) {
    for (int row = 0; row < 8; row++) {
        int early = row / 4;
        double classes[4] = {0}, kept = 0, single = 0, shift = 0;
        for (int batch = 0; batch < 4; batch++) {
            begin(40 * MS), model.learns[EXC] = model.learns[INH] = false;
            for (int id = 0; id < NEURONS; id++) {
                add_neuron(), add_synapse(STIMULUS, 0, FIXED, 0);
                for (int at = 0; at < 10; at++) add_synapse(STIMULUS, between(0, 40 * MS), at >= 8, uniform() * model.rule[at >= 8].most);
            }
            present(0);
            model.learns[EXC] = true, model.learns[INH] = row % 4 < 2;
            for (int id = 0; id < NEURONS; id++) {
                synapses[neurons[id].first_in].u = 200 * early;
                if (first[id].count != 1) withhold_stimulus(id);
            }
            for (int number = 1; number <= 100; number++) present(number), weight_noise(row % 2 * sqrt(0.2));
            for (int id = 0; id < NEURONS; id++) {
                if (first[id].count != 1) continue;
                int more = now[id].count - early - 1, later = more ? 0 : now[id].at[early] - first[id].at[0];
                classes[0] += more > 0, classes[1] += more < 0, classes[2] += later > 0, classes[3] += later < 0;
                kept++, single += !more, shift += later;
            }
        }
        const char *names[] = {"more", "fewer", "later", "earlier"};
        for (int at = 0; at < 4; at++) note(names[at], 0, classes[at] / kept);
        note("shift", 0, shift / single / MS), note("kept", 0, kept / (4 * NEURONS)), print("row %g", row + 1, 0);
    }
}

static void population(void) {
    for (int seed = 0; seed < 3; seed++) begin(600 * MS), add_population(2000, 200, 0), repeat(401, 0.33, false), note_response();
    print("figure 3", 0, 0);
}

static void spike_count(void) {
    const int lengths[] = {50, 100, 500};
    for (int row = 0; row < 6; row++) {
        double chance = row < 3 ? 0.33 : 1;
        for (int seed = 0; seed < 5; seed++) {
            begin(lengths[row % 3] * MS), add_population(500, lengths[row % 3], 0), repeat(301, chance, false);
            note("count change", 0, mean_count(now) / mean_count(first) - 1);
        }
        print("SP %g, %g ms", chance, lengths[row % 3]);
    }
}

static void synchronization(void) {
    const int widths[] = {2, 5, 10};
    for (int row = 0; row < 4; row++) {
        double chance = row < 2 ? 0.33 : 1;
        for (int seed = 0; seed < 20; seed++) {
            begin((row % 2 ? 100 : 200) * MS), add_population(1000, row % 2 ? 100 : 66, 0), repeat(301, chance, false);
            for (int at = 0; at < 3; at++)
                note("phi %d", widths[at], synchrony(first, widths[at] * MS)), note("phi %d after", widths[at], synchrony(now, widths[at] * MS));
            note("extrapolated change", 0, mean_short_interval(first) / mean_short_interval(now) - 1);
        }
        print("SP %g, IR %g", chance, row % 2 ? 1 : 0.33);
    }
}

static void redrawn(void) {
    for (int seed = 0; seed < 3; seed++) begin(200 * MS), add_population(1000, 66, 0), repeat(401, 1, true), note_response();
    print("redrawn", 0, 0);
}

/* Three populations of 50, whose stimuli of `length` follow one another. */
typedef struct { int length, first_inputs, inputs; bool stdp, noise, backward; } Sequence;

static void sequence(Sequence setup) {
    int length = setup.length * MS;
    for (int seed = 0; seed < 10; seed++) {
        begin(3 * length), model.rule[INH].most = 30, model.learns[EXC] = model.learns[INH] = setup.stdp;
        if (reading == 'I') model.rule[INH].plus = 0.01, model.refractory = 9 * MS;
        for (int id = 0; id < 150; id++) {
            int own = id / 50;
            add_neuron(), add_stimulus(own ? setup.inputs : setup.first_inputs, own * length, (own + 1) * length);
            for (int other = 0; other < 3; other++)
                if (other < own || (other > own && setup.backward)) add_links(12 / abs(own - other), 50 * other, 50, 0.01);
        }
        for (int number = 0; number < 201; number++) present(number), pairing_noise(setup.noise ? 2 : 0, 10 * MS);
        double links = 0, sum = 0;
        for (int at = 0; at < synapse_count; at++)
            if (synapses[at].from != STIMULUS && synapses[at].kind == EXC) links++, sum += synapses[at].u;
        for (int own = 1; own < 3; own++) note("population %d early", own + 1, fired_by(now, 50 * own, 50 * own + 50, own * length));
        note("population 3 in the first", 0, fired_by(now, 100, 150, length)), note("firing at first", 0, fired_by(first, 0, 150, 3 * length));
        note("count", 0, mean_count(first)), note("count after", 0, mean_count(now)), note("links", 0, sum / links);
        for (int id = 50; id < 150; id++) withhold_stimulus(id);
        model.learns[EXC] = model.learns[INH] = false, present(201);
        for (int own = 1; own < 3; own++) note("population %d cued", own + 1, fired_by(now, 50 * own, 50 * own + 50, 3 * length));
    }
}

static void prediction(void) { sequence((Sequence){500, 8, 7, true, true, false}), print("figure 5", 0, 0); }

static void controls(void) {
    sequence((Sequence){500, 8, 7, false, true, false}), print("noise alone", 0, 0);
    sequence((Sequence){500, 8, 7, true, false, false}), print("STDP alone", 0, 0);
    sequence((Sequence){500, 8, 7, true, true, true}), print("backward links", 0, 0);
    sequence((Sequence){500, 165, 165, true, true, false}), print("dense", 0, 0);
    sequence((Sequence){500, 165, 165, false, true, false}), print("dense, noise alone", 0, 0);
}

static void search(void) {
    const int lengths[] = {25, 50, 100, 500};
    for (int row = 0; row < 7; row++) { /* A long and dense stimulus takes it many minutes. */
        double rate = row < 4 ? 0.33 : 1;
        int length = lengths[row % 4], inputs = (int)round(rate * length);
        sequence((Sequence){length, inputs, inputs, true, false, false}), print("IR %g, %g ms", rate, length);
    }
}

static void by_stdp(void) { sequence((Sequence){50, 50, 50, true, false, false}), print("STDP alone", 0, 0); }

static void kernels(void) {
    for (Kernel kernel = PLAIN; kernel <= HAT; kernel++) {
        for (int seed = 0; seed < 3; seed++) {
            begin(600 * MS), model.kernel = kernel;
            if (kernel == SLOW_AND_WEAK) model.rule[INH] = model.rule[EXC];
            if (kernel == SLOW || kernel == SLOW_AND_WEAK) model.rule[INH].tau *= 2;
            if (kernel == REVERSED || kernel == HAT) model.rule[INH].minus = model.rule[INH].plus;
            add_population(500, 200, 0), repeat(401, 0.33, false), note_response();
        }
        print("variant %g", kernel, 0);
    }
}

static void recurrent(void) {
    for (int seed = 0; seed < 3; seed++) begin(400 * MS), add_population(500, 150, 15), repeat(401, 0.33, false), note_response();
    print("figure 7", 0, 0);
}

int main(int count, char **arguments) {
    const struct { const char *name; void (*run)(void); } scenes[] = {
        {"P01", latency}, {"P02", late_spike}, {"P03", short_trains}, {"P04", population}, {"P05", spike_count}, {"P06", synchronization},
        {"P07", redrawn}, {"P08", prediction}, {"P09", controls}, {"P10", kernels}, {"P11", recurrent}, {"search", search},
        {"by-stdp", by_stdp},
    };
    bool is_understood = count == 3 && strspn(arguments[2], "TFI") == strlen(arguments[2]);
    for (size_t at = 0; is_understood && at < sizeof scenes / sizeof *scenes; at++) {
        if (strcmp(scenes[at].name, arguments[1])) continue;
        /* Each reading starts from the same random state, so it gives the same values alone. */
        uint64_t start = state;
        for (const char *letter = arguments[2]; *letter; letter++) reading = *letter, state = start, scenes[at].run();
        return 0;
    }
    fputs("usage: reference P01..P11|search|by-stdp [T][F][I]\n", stderr);
    return 2;
}
