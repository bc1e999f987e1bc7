"""The papers that a publication should cite for the methods that it used."""

CELERITE = "Foreman-Mackey, Agol, Ambikasaran and Angus 2017, AJ, 154, 220"
ROTATION = "David and others 2019, ApJL, 885, L12"
EMCEE = "Foreman-Mackey, Hogg, Lang and Goodman 2013, PASP, 125, 306"
RANDOM_WALK = "Kelly, Bechtold and Siemiginowska 2009, ApJ, 698, 895"
CARMA = "Kelly and others 2014, ApJ, 788, 33"
GRANULATION = "Kallinger and others 2014, A&A, 570, A41"
QUASI_PERIODIC = "Rajpaul and others 2015, MNRAS, 452, 2269"
SPLEAF = "Delisle, Unger, Hara and Ségransan 2022, A&A, 659, A182"
TRANSIT = "Agol, Luger and Foreman-Mackey 2020, AJ, 159, 123"
EXOPLANET = "Foreman-Mackey and others 2021, JOSS, 6, 3285"
LIMB_DARKENING = "Kipping 2013, MNRAS, 435, 2152"
ECCENTRICITY = "Kipping 2013, MNRAS, 434, L51"
BARYCENTRE = "Eastman, Siverd and Gaudi 2010, PASP, 122, 935"
# The papers behind each parameter of a response.
OF_RESPONSES = {
    "gain": ("Gordon, Agol and Foreman-Mackey 2020, AJ, 160, 240",),
    "slope": (QUASI_PERIODIC, SPLEAF),
    "lag": ("Zu, Kochanek and Peterson 2011, ApJ, 735, 80",),
}
